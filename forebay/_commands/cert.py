"""`forebay cert`: the certificates that a site's server shows, trusts and has refused."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from forebay._commands.arguments import AsJson, SiteFile
from forebay_core.text import shell_word

if TYPE_CHECKING:
    from forebay_opcua.security.authorities import RevocationList
    from forebay_server.front.access.trust import Filed

app = typer.Typer(
    no_args_is_help=True, help="The site's own certificates, and the clients and authorities that it trusts."
)

Which = Annotated[
    str,
    typer.Argument(
        metavar="CERTIFICATE",
        help="A thumbprint from `forebay cert list` (8 digits or more), or a PEM or DER file.",
        show_default=False,
    ),
]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A PEM or DER file.", show_default=False)]


Own = Annotated[
    Literal["server", "controller", "supervisor", "hmi", "status", "https"],
    typer.Argument(help="Which of the site's own certificates."),
]

_GIVE = {
    "server": "Give it to each client, to trust.",
    "controller": "Give it to each OPC UA device, to trust.",
    "https": "For `forebay hmi --tls-cert`. Its --tls-key is key.pem, beside it.",
}
_AFTER_RENEWAL = {
    "server": "Have each client trust it, and replace every copy that a `server_certificate` names. Then run "
    "`forebay reload {site}`. Until then a running server shows the old one, and the site's own supervisor, "
    "faceplate and status cannot connect anew.",
    "controller": "Have each OPC UA device trust it now: a running server shows it at its next connection. "
    "`forebay reload {site}` then tries it, at a time of your choice.",
    "https": "Restart `forebay hmi`. Each browser must accept the new one.",
}


@app.command()
def init(site: SiteFile) -> None:
    """Make the site's own certificates before anything starts, and trust its supervisor, faceplate and status."""
    from forebay_opcua.security import certificates
    from forebay_server.front.access import own
    from forebay_sitefile.schema import load_site

    loaded = load_site(site)
    if kept := own.prepare(loaded):
        print(f"The server's certificate lacked a host name, and is renewed. The old one is in {kept}.")
        print(f"If the server is running: forebay reload {shell_word(site)}", end="\n\n")
    for name in own.NAMES:
        file = own.folder(loaded, name) / (
            certificates.PEM_FILE if name == "https" else certificates.CERTIFICATE_FILE
        )
        file = own.server_certificate(loaded) if name == "server" else file
        print(f"{name:11} {file}\n{'':11} {_GIVE.get(name, 'The server trusts it.')}")
    shown = certificates.read_certificate(own.server_certificate(loaded))
    print(f"\nThe server's thumbprint is {certificates.thumbprint(certificates.to_der(shown))}.")
    print(f"Clients may call it {_printable(', '.join(certificates.host_names(shown)))}.")
    if missing := own.missing_hosts(loaded, shown):
        cure = (
            "Have a new one issued" if loaded.server.certificate else "`forebay cert renew` makes a new one"
        )
        print(f"It lacks {', '.join(missing)}. {cure}, which every client must trust again.", file=sys.stderr)
    else:
        print("For another name or address, add it to server.host_names, and run this again.")


@app.command()
def renew(site: SiteFile, name: Own = "server") -> None:
    """Replace one of the site's own certificates by a new one with the same URI and names. The old one is kept."""
    from forebay_opcua.security.certificates import thumbprint, to_der
    from forebay_server.front.access import own
    from forebay_sitefile.schema import load_site

    loaded, site_file = load_site(site), shell_word(site)
    renewal = own.renew(loaded, name)
    new = own.identity(loaded, name)
    print(f"{own.NAMES[name]} is renewed until {new.certificate.not_valid_after_utc:%Y-%m-%d}.")
    print(
        f"  file        {new.certificate_file}\n  thumbprint  {thumbprint(new.der)}\n  old pair    {renewal.kept}"
    )
    if name in _AFTER_RENEWAL:
        print(_AFTER_RENEWAL[name].format(site=site_file))
    elif renewal.is_trusted:
        print("The server trusts it, and it is used from the next connection. To end the old one's sessions:")
        print(f"forebay cert remove {site_file} {thumbprint(to_der(renewal.old))[:8]}")
    else:
        print("It is used from the next connection. Run `forebay cert trust` with it on the server now.")


@app.command("list")
def list_certificates(site: SiteFile, as_json: AsJson = False) -> None:
    """List the server's own certificate, the trusted ones, the authorities, and those that it refused."""
    from forebay_opcua.security.certificates import read_certificate
    from forebay_server.front.access import own
    from forebay_server.front.access.trust import Filed, TrustStore
    from forebay_sitefile.schema import load_site

    loaded = load_site(site)
    store, file = TrustStore(loaded.server.state_dir), own.server_certificate(loaded)
    groups = {
        "server": [Filed(file, read_certificate(file))] if file.exists() else [],
        "trusted": store.trusted(),
        "authority": store.authorities(),
        "rejected": store.rejected(),
    }
    lists = store.trust_list().newest_lists
    rows = []
    for status, group in groups.items():
        for filed in group:
            state = _state(lists.get(filed.certificate)) if status == "authority" else None
            rows.append({"status": status, **_describe(filed), "crl": state})
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    for row in rows:
        print(f"{row['status']:9} {row['thumbprint']}  valid until {row['valid_until'][:10]}")
        for key in ("subject", "uris", "hosts", "crl", "file"):
            if value := row[key]:
                print(f"{key:>9} {_printable(value if isinstance(value, str) else ', '.join(value))}")
        print()
    if not rows:
        print("There are no certificates. `forebay cert init` makes the site's.", file=sys.stderr)


@app.command()
def trust(site: SiteFile, which: Which) -> None:
    """Let in the client that has this certificate."""
    from forebay_opcua.security.certificates import flaw, is_current
    from forebay_server.front.access.trust import TrustStore
    from forebay_sitefile.schema import load_site

    store = TrustStore(load_site(site).server.state_dir)
    certificate = store.find(which)
    store.trust(certificate)
    print(f"Trusted {_printable(certificate.subject.rfc4514_string())}.")
    if reason := flaw(certificate):
        print(f"The server will still refuse it: {reason}.", file=sys.stderr)
    elif not is_current(certificate):
        print("The server will still refuse it: it is not valid today.", file=sys.stderr)
    elif store.vet(certificate):
        print("The server will still refuse it: it is revoked, or its issuer is.", file=sys.stderr)


@app.command("trust-ca")
def trust_authority(site: SiteFile, file: File) -> None:
    """Let in every client whose certificate this authority has issued. A PEM file may hold a whole chain."""
    from forebay_server.front.access.trust import TrustStore
    from forebay_sitefile.schema import load_site

    store = TrustStore(load_site(site).server.state_dir)
    for authority in store.trust_authorities(file):
        print(f"Trusted the authority {_printable(authority.subject.rfc4514_string())}.")
        if authority not in store.trust_list().newest_lists:
            print(
                f"Its clients need its revocation list too: forebay cert crl {shell_word(site)} FILE",
                file=sys.stderr,
            )


@app.command()
def crl(site: SiteFile, file: File) -> None:
    """Add or renew an authority's revocation list, and end the sessions of what it revokes."""
    from forebay_opcua.security.authorities import has_expired
    from forebay_server.front.access.trust import TrustStore
    from forebay_sitefile.schema import load_site

    for added in TrustStore(load_site(site).server.state_dir).add_revocation_lists(file):
        print(f"Added the list of {_printable(added.issuer.rfc4514_string())}: {_state(added)}.")
        if has_expired(added):
            print("The authority's clients get no new session until you add a current list.", file=sys.stderr)


@app.command()
def remove(site: SiteFile, which: Which) -> None:
    """Forget a client's or an authority's certificate, and end the sessions that use it."""
    from forebay_server.front.access.trust import TrustStore
    from forebay_sitefile.schema import load_site

    store = TrustStore(load_site(site).server.state_dir)
    certificate = store.find(which)
    store.remove(certificate)
    print(f"Removed {_printable(certificate.subject.rfc4514_string())}.")


def _describe(filed: "Filed") -> dict[str, Any]:
    from forebay_opcua.security.certificates import application_uris, host_names

    return {
        "thumbprint": filed.thumbprint,
        "subject": filed.certificate.subject.rfc4514_string(),
        "uris": application_uris(filed.certificate),
        "hosts": host_names(filed.certificate),
        "valid_until": filed.certificate.not_valid_after_utc.isoformat(),
        "file": str(filed.path),
    }


def _state(revoked: "RevocationList | None") -> str:
    from forebay_opcua.security.authorities import has_expired

    if revoked is None:
        return "missing"
    if revoked.next_update_utc is None:
        return f"{len(revoked)} revoked, never expires"
    verb = "expired" if has_expired(revoked) else "expires"
    return f"{len(revoked)} revoked, {verb} {revoked.next_update_utc:%F %R} UTC"


def _printable(text: str) -> str:
    """A certificate's text is untrusted. Escapes it, so that it cannot fake a line or control the terminal."""
    return text if text.isprintable() else repr(text)
