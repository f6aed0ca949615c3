"""Units as engineers type them: `m3/h`, `m³/15 min`, `l/s`, `gpm`, `MGD`, `%`."""

import math
import re
from collections import Counter
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from forebay_core.errors import nearest

# Each unit's names, and its size: a number of a unit above it, or else what it measures.
# A library of units would weigh 5 MB in each process, and know so many that a typo often matches one.
# Names are lower case, since `M3/H` is common. Each of more than one letter also has a plural.
_DEFINITIONS = {
    "s sec secs second": "time",
    "ms msec millisecond": "0.001 s",
    "min mins minute": "60 s",
    "h hr hrs hour": "60 min",
    "d day": "24 h",
    "week": "7 d",
    "year": "365 d",
    "m meter metre": "length",
    "cm": "0.01 m",
    "mm": "0.001 m",
    "inch in inches": "0.0254 m",
    "ft foot feet": "12 inch",
    "l liter litre ltr": "0.001 m3",
    "millilitre": "0.001 l",
    "hl": "100 l",
    "kl": "1000 l",
    "megalitre megaliter": "1e6 l",
    "gal gallon usgal": "231 inch3",
    "igal": "4.54609 l",
    "mgal": "1e6 gal",
    "bbl barrel": "42 gal",
    "gpm usgpm": "1 gal/min",
    "gph": "1 gal/h",
    "gpd": "1 gal/d",
    "mgd": "1 mgal/d",
    "mld": "1 megalitre/d",
    "lps": "1 l/s",
    "lpm": "1 l/min",
    "lph": "1 l/h",
    "cfs": "1 ft3/s",
    "cfm": "1 ft3/min",
    "bpd": "1 bbl/d",
    "kg": "mass",
    "t tonne": "1000 kg",
    "lb lbs": "0.45359237 kg",
    "tph": "1 t/h",
    "percent": "share",
    "pa": "pressure",
    "kpa": "1000 pa",
    "mbar": "100 pa",
    "bar": "1000 mbar",
    "psi": "6894.757293 pa",
    "hz": "speed",
    "rpm": "1/60 hz",
    "ma": "current",
    "v": "voltage",
    "dimensionless": "1 m/m",
}
_NAMES = {name: names for names in _DEFINITIONS for name in names.split()}
# The spellings in which case matters.
_EXACT = {"%": "percent", "ML": "megalitre", "Ml": "megalitre", "mL": "millilitre", "ml": "millilitre"}

# The common codes of UNECE Recommendation 20, which OPC UA uses for engineering units.
_UNECE = {
    "s": "SEC", "min": "MIN", "h": "HUR", "%": "P1",
    "m": "MTR", "cm": "CMT", "mm": "MMT", "ft": "FOT", "in": "INH",
    "m3": "MTQ", "l": "LTR", "gal": "GLL", "bbl": "BLL", "ft3": "FTQ", "kg": "KGM", "t": "TNE", "lb": "LBR",
    "m3/s": "MQS", "m3/min": "G53", "m3/h": "MQH", "m3/d": "G52",
    "l/s": "G51", "l/min": "L2", "l/h": "E32", "l/d": "LD",
    "gpm": "G2", "gph": "G50", "gpd": "GB", "bpd": "B1", "cfm": "2L", "ft3/h": "2K",
    "kg/s": "KGS", "kg/min": "F31", "kg/h": "E93", "t/h": "E18", "lb/h": "4U",
    "Pa": "PAL", "kPa": "KPA", "mbar": "MBR", "bar": "BAR", "psi": "PS",
    "Hz": "HTZ", "rpm": "RPM", "mA": "4K", "V": "VLT",
}  # fmt: skip

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*(.*)", re.ASCII | re.DOTALL)
_FACTOR = re.compile(r"(\d+(?:\.\d+)?)?\s*([A-Za-z%]+)\.?(?:\^|\*\*)?([23])?", re.ASCII)
_TYPOGRAPHY = str.maketrans("²³−％\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", "23-%   ")


class Unece(NamedTuple):
    code: str
    unit_id: int
    """The code's letters packed into the integer that `EUInformation.UnitId` carries."""


class _Unit(NamedTuple):
    size: Fraction  # in metres, seconds, kilograms and so on; exact, so that only the final factor is rounded
    powers: Counter[str]  # of what it measures: a flow has length 3 and time -1


@cache
def _defined(names: str) -> _Unit:
    number, _, unit = _DEFINITIONS[names].rpartition(" ")
    if not number:
        return _Unit(Fraction(1), Counter([unit]))
    size, powers = _unit(unit)
    return _Unit(Fraction(number) * size, powers)


def _named(word: str) -> _Unit:
    name = _EXACT.get(word, word.lower())
    if name not in _NAMES and len(name) > 2:
        name = name.removesuffix("s")
    if name not in _NAMES:
        known = [names.split()[0] for names in _DEFINITIONS]
        raise ValueError(f"{word!r} is not a known unit; {nearest(word.lower(), known)}")
    return _defined(_NAMES[name])


@lru_cache(maxsize=1024)
def _unit(text: str) -> _Unit:
    """A divisor may carry a count, as in `m3/15 min`."""
    size, powers = Fraction(1), Counter[str]()
    for place, part in enumerate(text.translate(_TYPOGRAPHY).replace(" per ", "/").split("/")):
        match = _FACTOR.fullmatch(part.strip().strip("()"))
        if not match or (match[1] and not (place and float(match[1]))):
            raise ValueError(f"{text!r} is not a unit; write it like m, %, m3/h or l/s")
        count, word, power = Fraction(match[1] or 1), match[2], int(match[3] or 1)
        if (word, power) == ("Mm", 3):  # a million cubic metres, as reservoirs are measured
            word = "m"
            size *= Fraction(10) ** (-6 if place else 6)
        size /= count
        exponent = -power if place else power
        for named in map(_named, re.findall("%|[^%]+", word)):  # `%h` is percent times hours
            size *= named.size**exponent
            powers.update({measure: exponent * each for measure, each in named.powers.items()})
    return _Unit(size, powers)


def _meanings(text: str) -> list[_Unit]:
    """`cms` is cubic metres per second where a flow is wanted, and centimetres where a length is."""
    is_cms = text.translate(_TYPOGRAPHY).strip().strip("().").lower() == "cms"
    return [_unit("m3/s"), _unit(text)] if is_cms else [_unit(text)]


def checked(unit: str) -> str:
    """The unit as typed. Raises ValueError if it is not one."""
    _unit(unit)
    return unit.strip()


@lru_cache(maxsize=1024)
def factor(source: str, target: str) -> float:
    """How many of `target` make one `source`. Raises ValueError if they measure different things."""
    for one, other in product(_meanings(source), _meanings(target)):
        if one.powers == other.powers and 1e-300 < (ratio := one.size / other.size) < 1e300:
            return float(ratio)
    raise ValueError(f"{source} cannot be converted to {target}")


def split(text: str) -> tuple[float, str]:
    """The number and the unit of an amount such as `2.5 m3`. The unit is empty for a bare number."""
    match = _AMOUNT.fullmatch(text.translate(_TYPOGRAPHY).strip())
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f"{text!r} is not a number followed by a unit")
    if re.match(r"[,']\d|\d{3}", match[2]):
        raise ValueError(f"{text!r} is ambiguous; write a decimal point and no thousands separator")
    return float(match[1]), match[2]


@lru_cache(maxsize=1024)
def seconds(text: str) -> float:
    """A time with its unit, such as `3 min` or `1 h 30 min`. Raises ValueError for a bare number."""
    first, *more = re.split(r"(?<=[A-Za-z])(?<![\d.][eE])\s*(?=\d)", text.strip())
    total = 0.0
    for part in (first, *more):
        number, unit = split(part)
        if not unit:
            raise ValueError(
                f'a time needs its unit: write "{number:g} s", "{number:g} min" or "{number:g} h"'
            )
        try:
            total += number * factor(unit, "s")
        except ValueError:
            raise ValueError(f"{text!r} is not a time; the units are ms, s, min, h and d") from None
    if more and first.startswith("-"):
        raise ValueError(f"{text!r} is ambiguous; write a negative time in one unit")
    return total


def time_to_fill(amount: str, flow: float, flow_unit: str) -> float:
    """Seconds that a flow takes to deliver an amount such as `40 m3`."""
    number, unit = split(amount)
    try:
        return number / flow * factor(f"{unit}/s", flow_unit)
    except ValueError:
        raise ValueError(f"a flow in {flow_unit} cannot fill {amount}") from None


def spell(time: float) -> str:
    """A time in seconds as a person would write it, in a form that `seconds` reads back."""
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        least = size if time % size == 0 else 2 * size  # "1 h" and "2.5 h", but "90 min"
        if abs(time) >= least:
            return f"{time / size:.4g} {unit}"
    return f"{time * 1000:.4g} ms" if 0 < abs(time) < 1 else f"{time:.4g} s"


@lru_cache(maxsize=1024)
def unece(unit: str) -> Unece | None:
    """The unit's UNECE code, if it has one and only one meaning."""
    meanings = _meanings(unit)
    for spelling, code in _UNECE.items():
        if meanings == [_unit(spelling)]:
            return Unece(code, int.from_bytes(code.encode()))
    return None
