"""The words for a certificate, or a revocation list, that is near its end or past it."""

from datetime import UTC, datetime, timedelta

from cryptography import x509

NOTICE = timedelta(days=60)


def expiry_warning(what: str, dated: x509.Certificate | x509.CertificateRevocationList) -> str | None:
    """A sentence that starts with `what`, such as "The server's certificate". None while all is well."""
    now = datetime.now(UTC)
    if isinstance(dated, x509.Certificate):
        if now < dated.not_valid_before_utc:
            return f"{what} is not valid before {dated.not_valid_before_utc:%Y-%m-%d}, or the clock is wrong."
        end, notice = dated.not_valid_after_utc, NOTICE
    elif dated.next_update_utc is None:
        return None
    else:
        # Many lists last a week, and would be warned of from their first day.
        end = dated.next_update_utc
        notice = min(NOTICE, (end - dated.last_update_utc) / 4)
    if end < now:
        return f"{what} expired on {end:%Y-%m-%d}."
    if end - now > notice:
        return None
    days = round((end - now) / timedelta(days=1))
    return f"{what} expires on {end:%Y-%m-%d}, {f'in {days} days' if days > 1 else f'at {end:%H:%M} UTC'}."
