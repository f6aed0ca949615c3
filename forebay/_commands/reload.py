"""`forebay reload`"""

from forebay._commands.arguments import DEFAULT_SITE, OptionalSiteFile
from forebay_core.errors import InputError, RunError

_UNCHANGED = "Nothing is reloaded: a running server goes on as it was."


def reload(site_file: OptionalSiteFile = DEFAULT_SITE) -> None:
    """Make the running server take the edited site file, with no step of an output."""
    from forebay_server.storage import reload_requests
    from forebay_server.storage.lock import is_in_use
    from forebay_sitefile.schema import load_site

    try:
        site = load_site(site_file)
    except InputError as error:
        raise InputError(f"{error}\n{_UNCHANGED}") from None
    state_dir = site.server.state_dir
    if not is_in_use(state_dir):
        raise RunError(
            f"No `forebay serve` is running on {state_dir}. Start it, or give this command the server's "
            "FOREBAY_STATE_DIR. A new server.state_dir needs a restart."
        )
    if refusal := reload_requests.ask(state_dir, site_file):
        raise RunError(f"{refusal}\n{_UNCHANGED}")
    print(f"The server now runs {site_file} as it stands.")
    if any(loop.supervisor for loop in site.loops.values()):
        print("`forebay supervise` reads the file itself: send it SIGHUP, or restart it.")
