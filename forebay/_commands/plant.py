from typing import Annotated

import typer

from forebay._commands.arguments import SiteFile

# For `forebay demo`: an OPC UA endpoint that has every tank, whatever their devices, for the faceplate's buttons.
_Demo = Annotated[str | None, typer.Option("--demo", hidden=True)]


def plant(site_file: SiteFile, demo: _Demo = None) -> None:
    """Simulate the site's tanks, and serve them as its devices would."""
    from forebay_core import lifetime
    from forebay_plant.simulator import Simulator
    from forebay_sitefile.schema import load_site

    lifetime.run(Simulator(load_site(site_file), demo).run())
