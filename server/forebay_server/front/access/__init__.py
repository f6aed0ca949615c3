"""Access control: the accounts, the trusted certificates, and the checks on a server open to the network."""

from forebay_server.front.access.expiry import certificate_warnings, watch_certificates
from forebay_server.front.access.exposure import check_exposure
from forebay_server.front.access.gate import make_gate

__all__ = ["certificate_warnings", "check_exposure", "make_gate", "watch_certificates"]
