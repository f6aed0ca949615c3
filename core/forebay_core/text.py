"""Reading text files in the usual encodings, with any line ending."""

import codecs
import re
import shlex
import sys
from pathlib import Path

from forebay_core.errors import InputError, in_words

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content. One of more than `limit` bytes is refused unread."""
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {in_words(error)}") from None
    raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB")


def encoding_of(data: bytes) -> str:
    """The encoding that a byte-order mark names; without one UTF-16, UTF-8 or cp1252, as the bytes allow."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # If most non-ASCII letters are valid UTF-8, the text is UTF-8 with a few damaged bytes.
        letters = re.findall(r"[^\0-\x7f]", data[:1_000_000].decode("utf-8", errors="replace"))
        if 2 * letters.count("\N{REPLACEMENT CHARACTER}") >= len(letters):
            return "cp1252"
    return "utf-8"


def read_text(path: Path, limit: int) -> str:
    """A file's text, with every line ending in a newline character."""
    data = read_bytes(path, limit)
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not text in UTF-8, UTF-16 or cp1252; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def one_line(text: str) -> str:
    """Replaces control characters with spaces, so that a user's text is safe to print on a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def shell_word(word: object) -> str:
    """One argument of a command that the user is to type. Windows' `cmd` knows no single quotes."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w:./\\-]+", text) else '"' + text.replace('"', '""') + '"'


def toml_string(text: str) -> str:
    """A TOML string that holds exactly this text, and is safe to print on a terminal."""
    if text.isprintable() and "'" not in text and ('"' in text or "\\" in text):
        return f"'{text}'"
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in escaped) + '"'
