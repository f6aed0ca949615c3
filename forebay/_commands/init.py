"""`forebay init`"""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from forebay_core.errors import InputError, in_words
from forebay_core.text import shell_word


def init(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The file to write.")] = Path("site.toml"),
) -> None:
    """Write a commented site file to start from."""
    text = (files("forebay._commands") / "init.toml").read_text(encoding="utf-8")
    try:
        with site.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{site}: is there already, and is left as it is; name another file") from None
    except OSError as error:
        raise InputError(f"{site}: cannot be written: {in_words(error)}") from None
    name = shell_word(site)
    print(
        f"Wrote {site}. Try it as it stands, and then edit it to describe your tank:\n"
        f"  forebay demo {name}       rehearses it against the simulator, to operate in your browser\n"
        f"  forebay check {name}      shows the tuning that follows from it\n"
        f"  forebay simulate {name}   shows what the loop will do over hours\n"
        f"  forebay serve {name}      runs the loop on your PLC"
    )
