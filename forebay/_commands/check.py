"""`forebay check`"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from forebay._commands.arguments import DEFAULT_SITE, OptionalSiteFile
from forebay_core.errors import InputError, RunError

if TYPE_CHECKING:
    from forebay_sitefile.schema import Loop, Site

_MOST_TRIAL_SAMPLES = 100_000
"""Scans × loops. This many take a few seconds."""
_NEXT_LINE = "\n" + 19 * " "


def check(
    site_file: OptionalSiteFile = DEFAULT_SITE,
    connect: Annotated[
        bool, typer.Option("--connect", help="Also read every field node. Nothing is written.")
    ] = False,
    toml: Annotated[
        bool, typer.Option("--toml", help="Print only the settings that were changed online, to paste.")
    ] = False,
) -> None:
    """Validate a site file, and print the tuning that follows from it and what was changed online."""
    from forebay._commands.overrides import as_toml, overrides
    from forebay_core.text import one_line
    from forebay_core.units import spell
    from forebay_server.front.access import certificate_warnings, check_exposure
    from forebay_sitefile.built.advice import missing_keys, shadow_warnings, simulation_warnings
    from forebay_sitefile.schema import load_site

    if toml and connect:
        raise InputError("give --toml or --connect, but not both")
    site = load_site(site_file)
    changed, unreadable = overrides(site)
    if toml:
        if unreadable:
            print(f"Warning: {unreadable}", file=sys.stderr)
        print(f"# {unreadable}" if unreadable else as_toml(site, changed))
        return
    warnings = [
        *check_exposure(site),
        *certificate_warnings(site),
        *shadow_warnings(site),
        *filter(None, [unreadable]),
    ]
    described = {name: _describe(site, name, warnings) for name in site.loops}
    advice = [*missing_keys(site), *simulation_warnings(site)]
    for name, changes in changed.items():
        # A value that equals the file's matters only to one who pastes: the new gain would change it.
        differing = [each for each in changes if each.online != each.in_file]
        described[name]["set online"] = _NEXT_LINE.join(map(str, differing or changes))
    if changed:
        advice.append(
            f"What was set online overrides the file in {_count(len(changed), 'loop')}, also after a restart. "
            "Add --toml to print it for pasting."
        )
    try:
        warnings += _trial(site)
    except InputError:
        advice.append("Run `forebay simulate`. `check` could not try the tuning on the simulation's flows.")
    for name, facts in described.items():
        print(f"{name}  {one_line(site.loops[name].description)}".rstrip())
        print(*(f"  {key:<16} {value}" for key, value in facts.items()), sep="\n", end="\n\n")
    if advice:
        print(*(f"Advice: {line}" for line in advice), sep="\n", end="\n\n")
    for warning in warnings:
        print(f"Warning: {warning}", end="\n\n")
    if connect:
        _read_field(site)
    print(
        f"{site_file} is valid: {_count(len(site.loops), 'loop')} on {_count(len(site.devices), 'device')}, "
        f"scanned every {spell(site.server.scan)}, with {_count(len(warnings), 'warning')}."
    )


def _describe(site: "Site", name: str, warnings: list[str]) -> dict[str, str]:
    from forebay_core.units import spell
    from forebay_sitefile.built.advice import advise
    from forebay_sitefile.built.promise import assumptions
    from forebay_sitefile.built.strategies import make_supervision

    loop, advice = site.loops[name], advise(site, name)
    warnings += [f"{name}: {warning}" for warning in advice.warnings]
    facts = {
        "algorithm": loop.algorithm.name.lower(),
        "mode": loop.mode.name.lower(),
        "holdup": spell(loop.holdup),
        **advice.tuning,
    }
    if loop.supervisor:
        facts["supervisor"] = make_supervision(site, name).summary
    return facts | {key: _NEXT_LINE.join(lines) for key, lines in assumptions(site, name).items()}


def _trial(site: "Site") -> list[str]:
    """What `simulate` would say of the tuning, if the file plans upsets or noise. It runs no supervisor."""
    from forebay_sitefile.built.blocks import size_warning

    planned = [name for name, loop in site.loops.items() if _has_a_plan(loop) and not loop.supervisor]
    tried = [name for name in planned if not size_warning(site, name)]
    if not tried:
        return []
    from forebay_studies.simulate import simulate

    loops = {name: loop.model_copy(update={"supervisor": None}) for name, loop in site.loops.items()}
    study = simulate(site.model_copy(update={"loops": loops}), most_samples=_MOST_TRIAL_SAMPLES)
    return [f"In the simulation, {warning}" for name in tried for warning in study.warnings[name]]


def _has_a_plan(loop: "Loop") -> bool:
    given = loop.simulation
    has_steps = any(time > 0 for time, _ in (*given.inflow_steps, *given.outflow_steps))
    return any((has_steps, given.record, given.sinusoids, given.upsets, given.fed_by, given.level_noise))


def _read_field(site: "Site") -> None:
    import asyncio

    from forebay_core.text import one_line
    from forebay_server.field.survey import survey

    findings = asyncio.run(survey(site))
    names = [f"{finding.owner} {finding.signal}" for finding in findings]
    name_width, node_width = max(map(len, names)), max(len(finding.node) for finding in findings)
    for name, finding in zip(names, findings, strict=True):
        value = "" if finding.value is None else f"{finding.value:.6g}"
        verdict = finding.fault or ("Good, but forced in the device" if finding.is_forced else "Good")
        line = f"{name:<{name_width}}  {finding.node:<{node_width}}  {value:>10}  {verdict}"
        print(one_line(f"{line}  {finding.registers}".rstrip()))
        for hint in finding.hints:
            print(one_line(f"    Plausible {hint}"))
    print()
    if faulty := [(name, each) for name, each in zip(names, findings, strict=True) if each.fault]:
        name, first = faulty[0]
        raise RunError(
            f"{len(faulty)} of {len(findings)} field nodes cannot be used. The first is {name}: {first.fault}"
        )


def _count(number: int, thing: str) -> str:
    if number == 1:
        return f"1 {thing}"
    return f"{number or 'no'} {thing}s"
