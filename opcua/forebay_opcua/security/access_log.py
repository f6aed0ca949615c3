"""What becomes of each client at the gate. A refusal is logged with its reason and its cure."""

import time
from collections.abc import Callable
from typing import NamedTuple

from asyncua import ua

from forebay_core.logs import log
from forebay_opcua.ids import status_code
from forebay_opcua.security.access import Caller, Channel
from forebay_opcua.security.certificates import thumbprint
from forebay_opcua.security.rates import RateLimiter

_BURST, _SECONDS_PER_LINE = 30, 10.0
_SECONDS_BETWEEN_REPEATS = 60.0

_ENDPOINT = "choose one of the server's endpoints in the client"
_REISSUE = "give the client a new certificate"
_NEW_LIST = "forebay cert crl {site} FILE"
_AUTHORITY = "forebay cert trust-ca {site} FILE"
_CLOSE_OTHERS = "close other clients"
_REFUSALS = {
    "BadSecurityPolicyRejected": ("the server does not offer this security policy", _ENDPOINT),
    "BadSecurityModeRejected": ("the server does not offer this security mode", _ENDPOINT),
    "BadSecurityChecksFailed": (
        "a message could not be decrypted or verified",
        "give the client the server's present certificate: forebay cert list {site}",
    ),
    "BadCertificateUntrusted": (
        "the certificate is unknown",
        "if it is yours: forebay cert trust {site} {thumbprint}",
    ),
    "BadCertificateInvalid": ("the certificate cannot be read", _REISSUE),
    "BadCertificateTimeInvalid": ("the certificate is not valid today", f"check the clocks, or {_REISSUE}"),
    "BadCertificateUriInvalid": (
        "the certificate lacks the client's ApplicationUri",
        "set the client's ApplicationUri to the URI in its certificate",
    ),
    "BadCertificatePolicyCheckFailed": (
        "the key is not RSA of 2048 to 4096 bits",
        _REISSUE,
    ),
    "BadCertificateUseNotAllowed": ("the certificate was not issued for a client", _REISSUE),
    "BadCertificateRevoked": ("the certificate is revoked", _REISSUE),
    "BadCertificateIssuerRevoked": ("an authority in the chain is revoked", _REISSUE),
    "BadCertificateIssuerUseNotAllowed": (
        "an authority in the chain may not issue this certificate",
        _REISSUE,
    ),
    "BadCertificateIssuerTimeInvalid": ("an authority in the chain is not valid today", _AUTHORITY),
    "BadCertificateChainIncomplete": ("the chain of authorities does not reach a root", _AUTHORITY),
    "BadCertificateRevocationUnknown": ("the issuer's revocation list is missing or has expired", _NEW_LIST),
    "BadCertificateIssuerRevocationUnknown": (
        "a higher authority's revocation list is missing or has expired",
        _NEW_LIST,
    ),
    "BadIdentityTokenRejected": (
        "the client needs a user name and an encrypted password",
        "set them in the client; to add a user: forebay user add {site} NAME --role ROLE",
    ),
    "BadIdentityTokenInvalid": (
        "the password could not be decrypted",
        "give the client the server's present certificate: forebay cert list {site}",
    ),
    "BadUserAccessDenied": (
        "the name or the password is wrong",
        "forebay user list {site}, or forebay user passwd {site} NAME",
    ),
    "BadServerTooBusy": ("too many sign-ins are waiting under this name", "correct the client's password"),
    "BadTooManySessions": ("every session is in use", _CLOSE_OTHERS),
    "BadTcpServerTooBusy": ("every connection is in use", _CLOSE_OTHERS),
    "BadTimeout": ("the client did not sign in in time", "connect again"),
}
_OTHER = "the client broke the protocol", "check that it is an OPC UA client for opc.tcp, and read its log"


class Access(NamedTuple):
    """One step of a client's coming or going, granted or refused."""

    action: str
    """OpenSecureChannel, CloseSecureChannel, CreateSession, ActivateSession, CloseSession, Timeout or Terminated."""
    channel: Channel
    status: int = 0
    application: str = ""
    """The ApplicationUri that the client announced."""
    session: ua.NodeId | None = None
    timeout: float = 0.0
    """The session's, in seconds."""
    caller: Caller | None = None
    """None unless the client has signed in."""
    user: str = ""
    """The caller's name, or the account that a refused sign-in tried."""
    entry_id: str = ""

    @property
    def thumbprint(self) -> str:
        return thumbprint(self.channel.certificate) if self.channel.certificate else ""

    @property
    def reason(self) -> str:
        return _REFUSALS.get(status_code(self.status).name, _OTHER)[0] if self.status else ""


class AccessLog:
    def __init__(self, site: str) -> None:
        """`site` stands for the site file in the commands that the log suggests."""
        self.audit: Callable[[Access], None] | None = None
        self._site = site
        self._limiter = RateLimiter(_BURST, _SECONDS_PER_LINE)
        self._logged_at: dict[tuple[object, ...], float] = {}

    def report(self, access: Access) -> None:
        if access.status and self._is_due(access):
            status = status_code(access.status).name
            cure = _REFUSALS.get(status, _OTHER)[1]
            known = {
                "application": access.application,
                "thumbprint": access.thumbprint,
                "user": access.user,
                "policy": access.channel.policy.rpartition("#")[2],
                "not_logged": self._limiter.skipped,
            }
            log.warning(
                "a client was refused",
                address=access.channel.address,
                status=status,
                reason=access.reason,
                cure=cure.format(site=self._site, thumbprint=access.thumbprint),
                **{name: value for name, value in known.items() if value},
            )
        if self.audit:
            self.audit(access)

    def _is_due(self, access: Access) -> bool:
        """A client that keeps trying is logged once a minute, and leaves the other lines to other clients."""
        now = time.monotonic()
        self._logged_at = {
            key: then for key, then in self._logged_at.items() if now < then + _SECONDS_BETWEEN_REPEATS
        }
        key = access.channel.address, access.thumbprint, access.user, access.status
        if key in self._logged_at or not self._limiter.take():
            return False
        self._logged_at[key] = now
        return True
