"""Other readings of a value's registers. Modbus carries no types, so a wrong guess gives a number all the same."""

from collections.abc import Iterator, Sequence

from forebay_controllers.process import NEAR_RANGE
from forebay_server.field.signals import Signal
from forebay_sitefile.schema.modbus import ADDRESSES, Address, Table, WordOrder, from_reference
from forebay_sitefile.schema.registers import decode

_TINY = 1e-4  # of the range: what a float's halves give in the wrong order is mostly next to 0, or huge
_OTHER_TYPES = {
    "int16": ["uint16"],
    "uint16": ["int16"],
    "int32": ["uint32", "float32"],
    "uint32": ["int32", "float32"],
    "float32": ["int32"],
}
_OTHER_TABLE = {
    Table.HOLDING: Table.INPUT,
    Table.INPUT: Table.HOLDING,
    Table.COIL: Table.DISCRETE,
    Table.DISCRETE: Table.COIL,
}


def is_plausible(signal: Signal, value: float) -> bool:
    """Zero is not, since most unused registers hold it. Without a scale, any value is."""
    if not signal.has_scale:
        return True
    zero, full = signal.ends
    is_near_range = NEAR_RANGE[0] <= (value - zero) / (full - zero) <= NEAR_RANGE[1]
    return is_near_range and abs(value) > _TINY * abs(full - zero)


def is_doubtful(signal: Signal, address: Address, words: Sequence[int], order: WordOrder) -> bool:
    """Whether to look elsewhere. Beside a plausible value, the neighbours would often be plausible too."""
    return not words or not is_plausible(signal, decode(words, address.type, order))


def other_readings(
    signal: Signal, address: Address, words: Sequence[int], order: WordOrder
) -> list[tuple[str, float]]:
    """Each plausible value that the same registers give in another way, after the words for that way."""
    if not words or not signal.has_scale:
        return []
    other_order: WordOrder = "low_first" if order == "high_first" else "high_first"
    readings = [(f'with word_order = "{other_order}"', decode(words, address.type, other_order))]
    readings += [(f"as {kind}", decode(words, kind, order)) for kind in _OTHER_TYPES.get(address.type, [])]
    own = decode(words, address.type, order)
    return [(way, value) for way, value in readings if value != own and is_plausible(signal, value)]


def other_places(address: Address) -> Iterator[tuple[Address, str]]:
    """Where the value may be instead, and why."""
    if meant := from_reference(str(address.start)):
        table, start = meant
        if table.holds_bits == address.table.holds_bits:
            yield Address(table, start, address.type), f"which manuals call {address.start}"
    if address.start > 0:
        yield address._replace(start=address.start - 1), "if the manual counts from 1"
    if address.end < ADDRESSES:
        yield address._replace(start=address.start + 1), "one address higher"
    yield address._replace(table=_OTHER_TABLE[address.table]), "in the other table"
