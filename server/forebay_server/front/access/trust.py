"""The files that say which clients a site trusts, in the folder `pki`:

trusted/       certificates of single clients. One that could issue others is still no authority.
authorities/   certificates of authorities, and their revocation lists, named *.crl
rejected/      the latest unknown certificates
"""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from asyncua import ua
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from forebay_core.errors import InputError, RunError, in_words
from forebay_core.logs import log
from forebay_opcua.security.authorities import (
    REVOCATION_UNKNOWN,
    RevocationList,
    TrustList,
    authority_flaw,
    is_list_of,
    order_of_issue,
)
from forebay_opcua.security.certificates import (
    application_uris,
    parse_certificate,
    read_certificate,
    read_certificates,
    read_revocation_lists,
    thumbprint,
    to_der,
)
from forebay_server.storage.ownership import hand_over

MAX_REJECTED = 100
_MAX_BYTES = 16_384
_CACHE_SECONDS = 1.0  # how long open sessions are checked against the cached trust list
# A revocation list that runs out must not cut an operator off from the valves.
_KEEPS_SESSIONS = (ua.StatusCodes.Good, *REVOCATION_UNKNOWN)


@dataclass(frozen=True)
class Filed:
    """A certificate and the file that it is in."""

    path: Path
    certificate: x509.Certificate

    @property
    def thumbprint(self) -> str:
        return thumbprint(to_der(self.certificate))


class TrustStore:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._trusted, self._rejected = state_dir / "pki" / "trusted", state_dir / "pki" / "rejected"
        self._authorities = state_dir / "pki" / "authorities"
        self._listing: list[tuple[int, int, Path]] = []
        self._trust_list = TrustList()
        self._keeps_sessions: dict[bytes, bool] = {}
        self._loaded_at = -_CACHE_SECONDS
        self.visitors: dict[tuple[object, ...], x509.Certificate] = {}
        """The latest certificate of each client that `vet` has let in. An authority's clients are in no file."""

    def trusted(self) -> list[Filed]:
        return _certificates(self._trusted)

    def authorities(self) -> list[Filed]:
        return _certificates(self._authorities)

    def rejected(self) -> list[Filed]:
        """Oldest first, without those that someone has since copied to the trusted folder."""
        trusted = {filed.certificate for filed in self.trusted()}
        return [filed for filed in _certificates(self._rejected) if filed.certificate not in trusted]

    def trust_list(self) -> TrustList:
        """As the files are now."""
        self._loaded_at = time.monotonic()
        if (listing := _listing(self._trusted) + _listing(self._authorities)) != self._listing:
            self._listing, self._keeps_sessions = listing, {}
            self._trust_list = TrustList(
                [filed.certificate for filed in self.trusted()],
                [filed.certificate for filed in self.authorities()],
                _revocation_lists(self._authorities),
            )
        return self._trust_list

    def trusts(self, der: bytes) -> bool:
        if time.monotonic() > self._loaded_at + _CACHE_SECONDS:
            self.trust_list()
        if der not in self._keeps_sessions:
            self._keeps_sessions[der] = self._trust_list.status(parse_certificate(der)) in _KEEPS_SESSIONS
        return self._keeps_sessions[der]

    def vet(self, certificate: x509.Certificate) -> int:
        status = self.trust_list().status(certificate)
        if status == ua.StatusCodes.BadCertificateUntrusted:
            self._reject(to_der(certificate))
        elif status == ua.StatusCodes.Good:
            self.visitors[certificate.subject, *application_uris(certificate)] = certificate
        return status

    def find(self, wanted: str) -> x509.Certificate:
        """The certificate in a file, or the known one whose thumbprint starts with `wanted`."""
        digits = re.sub(r"[: ]", "", wanted).lower()
        if not re.fullmatch(r"[0-9a-f]+", digits) or Path(wanted).is_file():
            return read_certificate(Path(wanted))
        if len(digits) < 8:
            raise InputError(f"{wanted}: give at least the first 8 digits of the thumbprint, or a file")
        known = self.rejected() + self.trusted() + self.authorities()
        found = {filed.certificate for filed in known if filed.thumbprint.startswith(digits)}
        if len(found) > 1:
            raise InputError(f"{wanted}: {len(found)} thumbprints start so; give all 40 digits")
        if not found:
            raise InputError(f"{wanted}: no certificate has this thumbprint; see `forebay cert list`")
        return found.pop()

    def trust(self, certificate: x509.Certificate) -> None:
        der = to_der(certificate)
        self._add(self._trusted / f"{thumbprint(der)}.der", der)

    def trust_authorities(self, file: Path) -> list[x509.Certificate]:
        """Adds every certificate in the file, or none."""
        found = read_certificates(file)
        for certificate in found:
            if reason := authority_flaw(certificate):
                raise InputError(f"{file}: {certificate.subject.rfc4514_string()!r} is not added: {reason}")
        for der in map(to_der, found):
            self._add(self._authorities / f"{thumbprint(der)}.der", der)
        return found

    def add_revocation_lists(self, file: Path) -> list[RevocationList]:
        """Adds every list in the file, or none. Each takes the place of its authority's last one."""
        found, in_force = read_revocation_lists(file), self.trust_list().newest_lists
        places = {}
        for new in sorted(found, key=order_of_issue):
            signer = next((each for each in self.authorities() if is_list_of(each.certificate, new)), None)
            if signer is None:
                raise InputError(
                    f"{file}: no trusted authority has signed the list of {new.issuer.rfc4514_string()!r}; "
                    "add the authority with `forebay cert trust-ca`"
                )
            old = in_force.get(signer.certificate)
            if old is not None and order_of_issue(new) < order_of_issue(old):
                raise InputError(f"{file}: older than the list in force, of {old.last_update_utc:%F %T} UTC")
            places[self._authorities / f"{signer.thumbprint}.crl"] = new
        for path, new in places.items():
            self._add(path, new.public_bytes(Encoding.DER))
        return found

    def remove(self, certificate: x509.Certificate) -> None:
        known = self.trusted() + self.authorities() + _certificates(self._rejected)
        copies = [filed.path for filed in known if filed.certificate == certificate]
        if not copies:
            raise InputError("this certificate is neither trusted nor rejected; see `forebay cert list`")
        for path in copies:
            try:
                path.unlink()
            except OSError as error:
                raise RunError(f"{path}: cannot be deleted: {in_words(error)}") from error

    def _add(self, path: Path, der: bytes) -> None:
        try:
            self._state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            _store(path, der)
            hand_over(self._state_dir, "pki")
            (self._rejected / path.name).unlink(missing_ok=True)
        except OSError as error:
            raise RunError(f"{error.filename or path}: cannot be changed: {in_words(error)}") from error

    def _reject(self, der: bytes) -> None:
        path = self._rejected / f"{thumbprint(der)}.der"
        if len(der) > _MAX_BYTES or path.exists():
            return
        with suppress(OSError):  # on a full disk the client is refused all the same
            keep = MAX_REJECTED - 1  # leaves a place for this one
            for *_, oldest in _listing(self._rejected)[:-keep]:
                oldest.unlink()
            _store(path, der)


def _listing(folder: Path) -> list[tuple[int, int, Path]]:
    """The time, size and path of each file, oldest first."""
    files = []
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
    return sorted(files)


def _certificates(folder: Path) -> list[Filed]:
    found = []
    for *_, path in _listing(folder):
        if not path.name.startswith(".") and path.suffix.lower() != ".crl" and path.is_file():
            try:
                found.append(Filed(path, read_certificate(path)))
            except InputError as error:
                _warn_once("a file among the certificates is ignored", str(error))
    return found


def _revocation_lists(folder: Path) -> list[RevocationList]:
    found = []
    for *_, path in _listing(folder):
        if not path.name.startswith(".") and path.suffix.lower() == ".crl":
            try:
                found += read_revocation_lists(path)
            except InputError as error:
                _warn_once("a revocation list is ignored", str(error))
    return found


@lru_cache
def _warn_once(event: str, cause: str) -> None:
    """The folders are read every hour, for the dates."""
    log.warning(event, cause=cause)


def _store(path: Path, der: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}")
    draft.write_bytes(der)
    draft.replace(path)
