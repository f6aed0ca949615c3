"""The files that say who may connect. One that is lost is not put back, since that could undo a revocation."""

from forebay_server.front.access import own
from forebay_server.front.access.accounts import Accounts
from forebay_server.storage.watch import Watched, WatchedByName
from forebay_sitefile.schema import Site


def watched_files(site: Site) -> list[Watched]:
    server = site.server
    pki = server.state_dir / "pki"
    return [
        WatchedByName(
            "Only the users that are stored now can sign in.", files=[Accounts(server.state_dir).path]
        ),
        WatchedByName(
            "Only the clients that the remaining files trust can connect encrypted.",
            folders=[pki / "trusted", pki / "authorities"],
        ),
        WatchedByName(
            "A running program keeps its certificate until its next reload or start. "
            "If it has another then, its peers must trust that one.",
            files=filter(None, (server.certificate, server.private_key)),
            folders=[own.folder(site, name) for name in own.NAMES],
        ),
    ]
