"""`forebay browse`"""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forebay._columns import aligned
from forebay._commands import reaching
from forebay_core.errors import InputError, RunError, nearest

if TYPE_CHECKING:
    from forebay_opcua.client.browsing import Content, Variable
    from forebay_opcua.client.connection import Login
    from forebay_sitefile.schema import Site
    from forebay_sitefile.schema.devices import Device

_MOST_LISTED = 20_000
_LONGEST_VALUE = 40  # letters
_NOT_MODBUS = (
    "Modbus cannot be browsed, since its registers have no names. Take the addresses from the device's "
    "manual, and try them with `forebay check --connect`."
)
# An option replaces the site's keys of its group, since they make sense only together.
_GROUPS = ("password_env", "password_file"), ("certificate", "private_key")


def browse(
    context: typer.Context,
    url: Annotated[
        str,
        typer.Argument(
            metavar="SITE|URL",
            help="The site file, or the device's endpoint, like opc.tcp://192.0.2.10:4840.",
        ),
    ],
    text: Annotated[str, typer.Argument(help="List only the names that hold this, in any case.")] = "",
    device_name: Annotated[
        str | None,
        typer.Option("--device", metavar="NAME", help="Which of the site's devices, if it has several."),
    ] = None,
    user: reaching.User = None,
    password_env: reaching.PasswordEnv = None,
    password_file: reaching.PasswordFile = None,
    server_certificate: Annotated[
        Path | None, typer.Option(help="The device's certificate. Turns encryption on.")
    ] = None,
    security_policy: Annotated[str | None, typer.Option(help="Left out: Basic256Sha256.")] = None,
    security_mode: Annotated[str | None, typer.Option(help="Sign. Left out: SignAndEncrypt.")] = None,
    certificate: Annotated[
        Path | None, typer.Option(help="Our own certificate. Left out: the one in the state folder.")
    ] = None,
    private_key: Annotated[Path | None, typer.Option(help="The key of --certificate.")] = None,
    state_dir: Annotated[
        Path, typer.Option(envvar="FOREBAY_STATE_DIR", help="Where our own certificate is kept, or made.")
    ] = reaching.STATE_DIR,
    timeout: Annotated[str, typer.Option(help="How long to wait for each answer.")] = "10 s",
) -> None:
    """List an OPC UA device's variables, ready to paste into a site file. Nothing is written to it."""
    import asyncio

    from forebay_core.text import one_line
    from forebay_opcua.client.connection import LINK_ERRORS, describe
    from forebay_sitefile.built.login import make_login
    from forebay_sitefile.schema.devices import Device
    from forebay_sitefile.schema.reading import validate

    if url.lower().startswith("modbus") and not reaching.is_site(url):
        raise InputError(_NOT_MODBUS)
    site = reaching.site_named(url)
    if device_name and not site:
        raise InputError("--device chooses among the devices of a site file; give that in place of the URL")
    options = {
        "user": user,
        "password_env": password_env,
        "password_file": password_file,
        "server_certificate": server_certificate,
        "security_policy": security_policy,
        "security_mode": security_mode,
        "certificate": certificate,
        "private_key": private_key,
    }
    typed = {key: each for key, each in options.items() if each is not None}
    keys: dict[str, object] = {"endpoint": url}
    source = "browse"
    if site:
        name = _device_name(site, device_name)
        keys = _keys_of(site.devices[name], replaced=typed)
        source = source if typed else f"{site.path}: devices.{name}"
        state_dir = reaching.if_typed(context, state_dir) or site.server.state_dir
    try:
        device = validate(Device, keys | typed | {"timeout": timeout}, Path("browse"))
        login = make_login(device, source, state_dir, "controller")
        rows, notes = asyncio.run(_list(device, login, text))
    except InputError as error:
        raise InputError(reaching.with_flags(str(error)) if source == "browse" else str(error)) from None
    except LINK_ERRORS as error:
        raise RunError(
            f"cannot browse {device.endpoint}: {reaching.with_flags(one_line(describe(error)))}"
        ) from None
    for line in aligned(rows):
        print(line)
    if login.user and not login.encryption:
        notes.append("The password went over an unencrypted link; give --server-certificate.")
    print(*notes, sep="\n", file=sys.stderr)


def _device_name(site: "Site", name: str | None) -> str:
    """The named device, or else the site's only one that can be browsed."""
    if name is None:
        browsable = [name for name, device in site.devices.items() if not device.is_modbus]
        if len(browsable) > 1:
            raise InputError(
                f"{site.path} has several devices; choose one with --device: {', '.join(browsable)}"
            )
        name = next(iter(browsable or site.devices))
    if name not in site.devices:
        raise InputError(f"--device: {site.path} has no device {name!r}; {nearest(name, site.devices)}")
    if site.devices[name].is_modbus:
        raise InputError(f"{site.path}: devices.{name}: {_NOT_MODBUS}")
    return name


def _keys_of(device: "Device", replaced: Collection[str]) -> dict[str, object]:
    """The keys with which the site reaches a device, less those that options replace."""
    from forebay_sitefile.schema.devices import Connection
    from forebay_sitefile.schema.fields import reachable

    kept = device.model_fields_set & Connection.model_fields.keys()
    for group in _GROUPS:
        if any(key in replaced for key in group):
            kept -= set(group)
    return {"endpoint": reachable(device.endpoint)} | {key: getattr(device, key) for key in kept}


async def _list(device: "Device", login: "Login", text: str) -> tuple[list[list[str]], list[str]]:
    """The table's rows, and the sentences to follow it."""
    from forebay_opcua.client.browsing import Walk, read_contents
    from forebay_opcua.client.connection import connect

    async with connect(device.endpoint, login, timeout=device.timeout) as client:
        walk = Walk(client)
        variables = [each async for each in walk.variables()]
        matching = sorted((each for each in variables if _matches(each, text)), key=lambda each: each.path)
        listed = matching[:_MOST_LISTED]
        contents = await read_contents(client, listed)
    notes = [f"Listed {len(listed):,} of {len(variables):,} variables."]
    if len(matching) > len(listed):
        notes.append(
            f"The limit is {_MOST_LISTED:,}. Give a part of a name after the site or the URL to see others."
        )
    if walk.gap:
        notes.append(f"The device may have more: {walk.gap}.")
    return [_row(*each) for each in zip(listed, contents, strict=True)], notes


def _matches(variable: "Variable", text: str) -> bool:
    return text == variable.name or any(text.casefold() in label for label in variable.labels)


def _row(variable: "Variable", content: "Content") -> list[str]:
    from forebay_core.text import toml_string

    value = "" if content.value is None else _spell(content.value)
    if len(value) > _LONGEST_VALUE:
        value = value[: _LONGEST_VALUE - 3] + "..."
    if content.status != "Good":
        value = f"{value} {content.status}".lstrip()
    comment = f"# {content.type}", value, content.access, "/".join(variable.path)
    return [f"node = {toml_string(variable.name)}", *comment]


def _spell(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spell, value[:_LONGEST_VALUE]))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
