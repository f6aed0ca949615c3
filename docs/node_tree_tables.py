"""Rewrites the tables of node-tree.md from the variables' declarations: `python -m docs.node_tree_tables`."""

from collections.abc import Iterable
from pathlib import Path

from forebay_nodesets.alarms import SHELVE_GROUP
from forebay_nodesets.variables import DEVICE_VARIABLES, LOOP_VARIABLES, SITE_VARIABLES, Enumeration, Variable

PAGE = Path(__file__).with_name("node-tree.md")


def page() -> str:
    """The page as it should be."""
    kinds = dict.fromkeys(variable.type for variable in (*LOOP_VARIABLES, *DEVICE_VARIABLES))
    tables = {
        "A loop": _variable_rows(LOOP_VARIABLES),
        "A device": _variable_rows(DEVICE_VARIABLES),
        "The site": _variable_rows(SITE_VARIABLES),
        "Enumerations": [_enumeration_row(kind) for kind in kinds if isinstance(kind, Enumeration)],
    }
    text = PAGE.read_text(encoding="utf-8")
    for heading, rows in tables.items():
        start = text.index("---|\n", text.index(f"## {heading}\n")) + len("---|\n")
        text = text[:start] + "\n".join(rows) + text[text.index("\n\n", start) :]
    return text


def _variable_rows(variables: Iterable[Variable]) -> list[str]:
    """One row stands for the shelving of every alarm."""
    rows = []
    for variable in variables:
        group, _, alarm = variable.path.partition(".")
        row = _variable_row(variable)
        rows.append(row.replace(alarm, "NAME") if group == SHELVE_GROUP else row)
    return list(dict.fromkeys(rows))


def _variable_row(variable: Variable) -> str:
    kind = variable.type.name if isinstance(variable.type, Enumeration) else variable.type.value
    history = "yes" if variable.historized else ""
    return f"| `{variable.path}` | {kind} | {variable.writer or ''} | {history} | {variable.description} |"


def _enumeration_row(kind: Enumeration) -> str:
    return f"| `{kind.name}` | {', '.join(f'{value} {name}' for value, name in enumerate(kind.members))} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
