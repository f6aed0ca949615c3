"""Reads and checks a TOML file. An error names the file and the key, and says how to fix it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from forebay_core.errors import InputError
from forebay_core.sections import Section
from forebay_core.text import read_text

_S = TypeVar("_S", bound=Section)

MAX_BYTES = 20_000_000
_MOST_FAULTS = 8

_WORDING = {
    "missing": "is required",
    "float_type": "must be a plain number, without quotes or unit",
    "int_type": "must be a whole number, without quotes",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
    "path_type": "must be a path in quotes",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "tuple_type": "must be a list in square brackets",
}
_COMMON_MISTAKES = (
    (r"^\s*```", "delete this line, which only marks an example in a manual"),
    (r"^\s*\+", "delete the + at the start of the line"),
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"[\u00a0\u200b\u202f\ufeff]", "the line holds an invisible character; type it again"),
    (r'=\s*"[^"]*\\', "write a Windows path with / or in single quotes"),
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*[-+]?[\d.]*\s*[A-Za-z%]", 'put text, and a number with its unit, in quotes: "3 min"'),
)


def read_toml(path: Path) -> dict[str, Any]:
    _check_is_file(path)
    text = read_text(path, MAX_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: holds a value that is too deeply nested or too long") from None


def validate(model: type[_S], table: dict[str, Any], path: Path) -> _S:
    """Checks a table that was read from `path`."""
    try:
        return model.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as error:
        faults = list(dict.fromkeys(f"{path}: {_describe(fault)}" for fault in error.errors()))
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more"]
        raise InputError("\n".join(faults)) from None


def _check_is_file(path: Path) -> None:
    """Other commands take a URL in this place, so that is an easy mistake."""
    if url := re.match(r"([a-z.+]{2,}):[/\\](.*)", str(path)):  # `Path` has dropped one of the slashes.
        if not os.path.lexists(path):
            raise InputError(f"{url[1]}://{url[2]} is a URL, but this command needs the site file")
    elif os.path.isdir(path):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
        raise InputError(f"{path}: is a folder; name the TOML file in it")


def _hint(text: str, message: str) -> str:
    if message.startswith("Cannot overwrite a value"):
        return "; this key is in its table already, so keep only one of the two lines"
    if message.startswith("Cannot declare"):
        return "; this table is in the file already, so move these keys there"
    if place := re.search(r"at line (\d+)", message):
        line = text.split("\n")[int(place[1]) - 1]
        for pattern, cure in _COMMON_MISTAKES:
            if re.search(pattern, line):
                return f"; {cure}"
    return ""


def _describe(fault: ErrorDetails) -> str:
    place, kind = fault["loc"], fault["type"]
    if kind == "missing" and isinstance(place[-1], int):
        place, wording = place[:-1], "has too few values"
    elif kind == "value_error":
        wording = str(fault["ctx"]["error"])
    else:
        wording = _WORDING.get(kind) or re.sub(r"^\w+ should", "must", fault["msg"])
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place if part != "[key]")
    return f"{key[1:]}: {wording}" if key else wording
