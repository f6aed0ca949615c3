"""The safe default: beyond loopback a server wants encryption and named users, or an explicit `insecure`."""

from forebay_core.errors import InputError
from forebay_core.roles import Role
from forebay_core.text import shell_word
from forebay_opcua.security.certificates import load_identity
from forebay_server.front.access.accounts import Accounts, UnreadableAccounts
from forebay_sitefile.schema import Site


def check_exposure(site: Site) -> list[str]:
    """Raises InputError for a site that must not start. Returns the warnings to give. Changes nothing."""
    server, warnings = site.server, []
    must_be_secure = not (server.is_loopback or server.insecure)
    if server.certificate and server.private_key:
        load_identity(server.certificate, server.private_key)
    try:
        has_users = bool(Accounts(server.state_dir).read())
    except UnreadableAccounts as error:
        if must_be_secure:
            raise
        has_users = False
        warnings.append(f"No named user can sign in. {error}")

    add_user = f"add one with `forebay user add {shell_word(site.path)} NAME --role engineer`"
    if must_be_secure:
        problems = []
        if not server.encrypted_only:
            problems.append("server.require_encryption is false: remove the key")
        if server.anonymous_role is not None:
            problems.append("server.anonymous lets in clients without a name: remove the key")
        if not has_users:
            problems.append(f"there are no users: {add_user}")
        if problems:
            raise InputError(
                f"{site.path}: server.endpoint: {server.host} can be reached from the network, which needs "
                f"encryption and named users, but {'; and '.join(problems)}. "
                "Or set `insecure = true` under [server] to run without them."
            )
    elif server.anonymous_role is None and not has_users:
        warnings.append(f"Nobody can connect: server.anonymous is none and there are no users; {add_user}.")
    if server.insecure:
        warnings.append(_insecure_warning(site))
    return warnings


def _insecure_warning(site: Site) -> str:
    server, risks = site.server, []
    if not server.encrypted_only:
        risks.append("sessions need no encryption")
    if role := server.anonymous_role:
        may = "read every loop" if role is Role.OBSERVER else f"move valves as {role}"
        risks.append(f"a client without a name may {may}")
    outcome = " and ".join(risks) or "nothing needs it, so remove it"
    return f"server.insecure is true: at {server.endpoint} {outcome}."
