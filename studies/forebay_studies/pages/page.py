"""The page: one file that needs no network, so that it can be mailed or kept with a plant's records."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from forebay_core.errors import InputError, in_words
from forebay_studies.pages.chart import Chart
from forebay_studies.pages.table import Table


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Code:
    """Lines to copy, such as TOML."""

    text: str


Part = Heading | Text | Code | Table | Chart


def write_page(path: Path, title: str, subtitle: str, parts: Iterable[Part]) -> None:
    """Raises InputError if the file cannot be written."""
    from plotly.offline import get_plotlyjs

    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    body = "\n".join(map(_html, parts))
    page = template.substitute(
        title=escape(title), subtitle=escape(subtitle), body=body, plotly=get_plotlyjs()
    )
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot write the report: {in_words(error)}") from None


def _html(part: Part) -> str:
    match part:
        case Heading(text):
            return f"<h2>{escape(text)}</h2>"
        case Text(text, warning):
            return f'<p class="warning">{escape(text)}</p>' if warning else f"<p>{escape(text)}</p>"
        case Code(text):
            return f"<pre>{escape(text)}</pre>"
        case Table():
            return part.html()
        case Chart():
            # With no "<" in it, no name can close the script element.
            figure = json.dumps(part.figure(), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
            label = escape(f"{', '.join(panel.label for panel in part.panels)} against {part.label}")
            return (
                f'<figure aria-label="{label}" style="height:{part.height}px">'
                f'<script type="application/json">{figure}</script></figure>'
            )
