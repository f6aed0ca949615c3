from forebay._commands.arguments import SiteFile


def supervise(site_file: SiteFile) -> None:
    """Run the loops' strategies (schedules, inflow maps, MPCs, your own) as a client of the server."""
    from forebay_core import lifetime

    lifetime.defer_hangup()
    from forebay_sitefile.schema import load_site
    from forebay_supervisor.supervise import supervise

    supervise(load_site(site_file))
