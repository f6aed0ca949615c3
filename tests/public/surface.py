"""All that users' programs and files may rely on, a line for each thing.

`python -m tests.public.surface` adds what is new to the snapshots. It takes nothing away, and it refuses a change
that `compatibility.py` calls a break.
"""

import asyncio
import dataclasses
import inspect
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from asyncua import ua
from typer.main import get_command

import forebay
from forebay._cli import app
from forebay_sitefile.schema import Site
from forebay_studies.sizing.design import Design
from tests.harness import ROOT
from tests.public.compatibility import ANYTHING, breaks
from tests.public.keys import choices, key_lines, parts
from tests.server.front.tree.site import StillSite
from tests.studies.command import run
from tests.studies.report.loops import site_with_history

SNAPSHOTS = Path(__file__).with_name("snapshots")
_Attribute = ua.AttributeIds
_JSON_TYPES = {bool: "flag", int: "number", float: "number", str: "text"}


def python_api(_):
    for name in forebay.__all__:
        yield name
        thing = getattr(forebay, name)
        if inspect.isfunction(thing):
            yield from parameter_lines(name, thing)
        elif dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
            yield from parameter_lines(name, thing)
        elif inspect.isclass(thing):
            for key, member in vars(thing).items():
                if not key.startswith("_"):
                    path = f"{name}.{key}"
                    yield from parameter_lines(path, member) if callable(member) else [f"{path} = {member!r}"]


def parameter_lines(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        ways = {each.KEYWORD_ONLY: "by keyword", each.POSITIONAL_ONLY: f"only at {place}"}
        where = ways.get(each.kind, f"at {place}")
        yield f"{name}({each.replace(annotation=each.empty)}) {where}"


def commands(_):
    return command_lines(get_command(app), "forebay")


def command_lines(command, path):
    yield path
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for place, each in enumerate(arguments, 1):
        yield f"{path} argument {place} is {each.name}"
        yield from _usage(f"{path} argument {place}", each)
    for each in command.params:
        if getattr(each, "hidden", False):  # between Forebay's own processes
            continue
        if each not in arguments:
            for flag in each.opts + each.secondary_opts:
                yield from _usage(f"{path} {flag}", each)
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{path} {name}")


def _usage(name, parameter):
    yield f"{name} required" if parameter.required else f"{name} = {parameter.default}"
    if parameter.multiple or parameter.nargs == -1:
        yield f"{name} repeats"
    elif parameter.nargs > 1:
        yield f"{name} has {parameter.nargs} values"
    if not getattr(parameter, "is_flag", False):
        yield f"{name} takes {_kinds(parameter.type_descriptor.annotation)}"


def _kinds(annotation):
    if words := choices(annotation):
        return " ".join(words)
    if float in parts(annotation):
        return "integer number"
    return "integer" if int in parts(annotation) else ANYTHING


def file_keys(_):
    yield from key_lines(Site, "site")
    yield from key_lines(Design, "design")


def json_fields(folder):
    examples, trends = ROOT / "examples", folder / "trends.csv"
    run("simulate", examples / "surge-tank.toml", "--csv", trends)
    yield from (f"simulate --csv {column}" for column in trends.read_text().splitlines()[0].split(","))
    columns = "--level", "level", "--output", "output", "--inflow", "inflow", "--time-unit", "s"
    tank = "--time-unit", "s", "--holdup", "1 min", "--level-range", 0, 1
    for command, *arguments in (
        ("simulate", examples / "surge-tank.toml"),
        ("replay", examples / "recorded-inflow.csv", "--column", 2, "--holdup", "1 h", "--algorithm", "p", "--tune"),
        ("replay", trends, *columns[:4], *tank, "--algorithm", "p"),
        ("identify", trends, *columns, "--model", "integrator"),
        ("report", site_with_history(folder)),
        ("size", examples / "designs/surge-tank.toml"),
    ):  # fmt: skip
        yield from _leaves(f"{command} --json ", run(command, *arguments, "--json").json)
    (folder := folder / "running").mkdir()
    with StillSite(folder, {"LIC101": {}}, quiet=True).running() as site:
        asyncio.run(site.settled())
        yield from _leaves("status --json ", run("status", site.path, "--json").json)


def _leaves(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{path}.{key}", inner)
    elif isinstance(value, list):
        yield f"{path}[]"
        for inner in value:
            if isinstance(inner, dict):
                yield from _leaves(f"{path}[]", inner)
    else:
        yield path
        if value is not None:
            yield f"{path} holds {_JSON_TYPES[type(value)]}"


def node_tree(folder):
    """Of the server and the simulator, as a client finds them."""

    async def look(site):
        async with site.scada() as server, site.plant() as plant:
            return [
                f"{name} {line}"
                for name, each in (("serve", server), ("plant", plant))
                async for line in _nodes(each.client)
            ]

    inlet = {"output": {"acts_on": "inlet"}, "inflow": None, "simulation": {"inflow_steps": None}}
    with StillSite(folder, {"LIC101": {}, "LIC102": inlet}, quiet=True).running() as site:
        return asyncio.run(look(site))


async def _nodes(client):
    for index, uri in enumerate(await client.get_namespace_array()):
        if index > 1:
            yield f"ns={index} is {uri}"
    seen, waiting = set(), [client.nodes.objects, client.get_node(ua.ObjectIds.Enumeration)]
    while waiting:
        parent = waiting.pop()
        children = await parent.get_children_descriptions()
        for found in children + await parent.get_references(
            ua.ObjectIds.HasCondition, ua.BrowseDirection.Forward
        ):
            name = found.NodeId.to_string()
            if found.NodeId.NamespaceIndex > 1 and name not in seen and _is_listed(name):
                seen.add(name)
                node = client.get_node(found.NodeId)
                yield f"{name} {found.TypeDefinition.to_string()}{await _details(node, found)}"
                if found.ReferenceTypeId != ua.NodeId(
                    ua.ObjectIds.HasCondition
                ):  # Its members are the standard's.
                    waiting.append(node)


def _is_listed(name):
    """The second loop differs only in its flow."""
    return "LIC102." not in name or "flow" in name


async def _details(node, found):
    if found.BrowseName.Name == "EnumStrings":
        return "".join(f" {number}={text.Text}" for number, text in enumerate(await node.read_value()))
    if found.NodeClass != ua.NodeClass.Variable:
        return ""
    kind, access = await node.read_attributes([_Attribute.DataType, _Attribute.AccessLevel])
    return f" holds {kind.Value.Value.to_string()} access {access.Value.Value}"


PARTS = python_api, commands, file_keys, json_fields, node_tree


def snapshot(part):
    return SNAPSHOTS / f"{part.__name__}.txt"


def promised(file):
    return set(file.read_text(encoding="utf-8").splitlines())


def record(file, present):
    """Adds the new lines to a snapshot. After a break it adds none, since they would make the break a promise."""
    if found := breaks(promised(file), present):
        sys.exit("\n".join([f"{file.name} is left as it is, because users rely on it:", *found]))
    file.write_text("".join(f"{line}\n" for line in sorted(promised(file) | present)), encoding="utf-8")


if __name__ == "__main__":
    for part in PARTS:
        with TemporaryDirectory() as scratch:
            record(snapshot(part), set(part(Path(scratch))))
