import gc
from typing import Annotated

import typer

from forebay._commands.arguments import SiteFile

# For `forebay demo`: accept any valid client certificate. It is refused beyond loopback.
_Demo = Annotated[bool, typer.Option("--demo", hidden=True)]


def serve(site_file: SiteFile, demo: _Demo = False) -> None:
    """Run the site's loops against its devices, and serve them over OPC UA."""
    from forebay_core import lifetime

    lifetime.defer_hangup()
    from forebay_server.serve import serve
    from forebay_sitefile.schema import load_site

    gc.disable()  # Building the loops makes little garbage. `lifetime.settle` enables the collector again.
    serve(load_site(site_file), demo)
