"""The argument and the flags of every command that reads a record."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forebay_core.errors import InputError
from forebay_core.text import shell_word

if TYPE_CHECKING:
    from forebay_core.record_options import RecordOptions

RecordFile = Annotated[
    Path,
    typer.Argument(
        metavar="RECORD", help="A historian's export: CSV, TSV or xlsx, also compressed.", show_default=False
    ),
]

_FLAGS = {
    "period": ("TIME", 'The time between rows, such as "5 s", if the file has no time.'),
    "time_column": ("COLUMN", "The column with the time."),
    "time_unit": ("UNIT", "The unit of a time that is a plain number: ms, s, min, h or d."),
    "date_order": ("ORDER", "dmy, mdy or ymd."),
    "decimal": ("SIGN", "point or comma."),
    "separator": ("SIGN", "The sign between columns, or tab or space."),
    "encoding": ("NAME", "If the text is not UTF-8, UTF-16 or cp1252."),
    "sheet": ("NAME", "The workbook's sheet, or the archive's file."),
    "tag_column": ("COLUMN", "With a row for each tag and time: the column that names the tag."),
    "value_column": ("COLUMN", "In such a file: the column with the values."),
    "keep_flagged": (None, "Use the samples that a quality column marks as bad."),
    "quality_column": ("COLUMN", "The column that says which samples are good."),
    "valid": ("LO HI", "Drop the samples outside this range. Of several columns, it applies to the level."),
    "start": ("TIME", 'The first time to use: "2025-06-16 06:00", or "2 h" after the first row.'),
    "end": ("TIME", "The last time to use."),
    "totaliser": (None, "The flow's column is a running total. Use its rise per hour."),
}
_TYPES: dict[str | None, Any] = {None: bool, "LO HI": tuple[float, float] | None}


def reads_a_record(command: Callable[..., None]) -> Callable[..., None]:
    """Adds these flags to a command. It gets their values as one RecordOptions, in its last parameter `options`."""

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        flags = {key: given.pop(key) for key in _FLAGS}
        command(**given, options=_options({key: value for key, value in flags.items() if value is not None}))

    *own, _ = inspect.signature(command).parameters.values()
    signature = inspect.Signature([*own, *(_parameter(key, *shown) for key, shown in _FLAGS.items())])
    with_options.__signature__ = signature  # type: ignore[attr-defined]
    with_options.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    return with_options


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _parameter(key: str, metavar: str | None, text: str) -> inspect.Parameter:
    option = typer.Option(
        _flag(key), metavar=metavar, help=text, rich_help_panel="If the file leaves a doubt"
    )
    kind = Annotated[_TYPES.get(metavar, str | None), option]  # type: ignore[valid-type]
    default = None if metavar else False
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def _typed(key: str, value: str | tuple[object, object]) -> str:
    if isinstance(value, tuple):
        return f"{_flag(key)} {value[0]} {value[1]}"
    return _flag(key) if value == "true" else f"{_flag(key)} {shell_word(value)}"


def _options(flags: dict[str, Any]) -> "RecordOptions":
    from forebay_core.record_options import RecordOptions
    from forebay_sitefile.schema.reading import validate

    class Flags(RecordOptions):
        def how_to_set(self, key: str, *values: str | tuple[object, object]) -> str:
            return " or ".join(_typed(key, value) for value in values).replace("'", '"')

    for key, value in flags.items():
        try:
            validate(Flags, {key: value}, Path())
        except InputError as error:
            raise InputError(f"{_flag(key)}: {str(error).split(': ', 2)[-1]}") from None
    return Flags(**flags)
