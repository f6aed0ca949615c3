"""The fast path of the device link says and hears exactly what asyncua's own codec does."""

import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_to_binary, struct_from_binary, struct_to_binary
from hypothesis import given, settings
from hypothesis import strategies as st

from forebay_opcua.client.wire import (
    NUMBERS,
    EncodedRead,
    EncodedWrite,
    Item,
    after_header,
    integer_range,
    readings_from,
    request_header,
)

NODES = [ua.NodeId(7, 0), ua.NodeId(70_000, 3), ua.NodeId("Tank;1 ü", 2), ua.NodeId(b"\x00\x01", 4)]
ITEMS = [Item(node) for node in NODES]
TIME = datetime(2024, 5, 1, tzinfo=UTC)


def numbers(kind):
    dtype = NUMBERS[kind]
    if dtype.kind in "iu":
        values = st.integers(*integer_range(dtype))
    else:
        values = st.booleans() if dtype.kind == "b" else st.floats(width=8 * dtype.itemsize)
    return values.map(lambda value: ua.Variant(value, ua.VariantType(kind)))


NUMBER = st.sampled_from(list(NUMBERS)).flatmap(numbers)
OTHER = st.sampled_from([ua.Variant(), ua.Variant("0.5"), ua.Variant([1.0, 2.0]), ua.Variant(TIME)])
RESULT = st.builds(
    ua.DataValue,
    st.one_of(NUMBER, NUMBER, NUMBER, OTHER),
    st.sampled_from([None, ua.StatusCode(0), ua.StatusCode(0x808C0000), ua.StatusCode(0x40900000)]),
    SourceTimestamp=st.sampled_from([None, TIME]),
    ServerTimestamp=st.sampled_from([None, TIME]),
    SourcePicoseconds=st.sampled_from([None, 5]),
    ServerPicoseconds=st.sampled_from([None, 5]),
)


def reply_of(results):
    return struct.pack("<i", len(results)) + b"".join(map(struct_to_binary, results)) + struct.pack("<i", 0)


def test_a_read_is_the_bytes_that_asyncua_sends():
    items = [ua.ReadValueId(node, ua.AttributeIds.Value) for node in NODES]
    ordinary = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=items)
    assert EncodedRead(ITEMS).body == struct_to_binary(ordinary)


@settings(max_examples=60)
@given(st.lists(st.lists(RESULT, min_size=4, max_size=4), min_size=1, max_size=4))
def test_any_run_of_replies_decodes_as_asyncua_decodes_it(replies):
    read = EncodedRead(ITEMS)
    for results in replies:
        reply = reply_of(results)
        buffer = Buffer(reply, 4)
        ordinary = readings_from([struct_from_binary(ua.DataValue, buffer) for _ in results])
        for fast, expected in zip(read.decode(reply), ordinary, strict=True):
            np.testing.assert_array_equal(fast, expected)


def test_a_reply_of_the_same_length_with_other_types_is_not_misread():
    read = EncodedRead(ITEMS[:1])
    for kind in ("Float", "Int32", "Float"):
        reply = reply_of([ua.DataValue(ua.Variant(3, ua.VariantType[kind]))])
        assert read.decode(reply).values.tolist() == [3.0]


def test_an_element_is_asked_for_and_written_by_its_index_range():
    items, value = [Item(NODES[2], 12)], ua.AttributeIds.Value
    read = struct_from_binary(ua.ReadParameters, Buffer(EncodedRead(items).body))
    assert read.NodesToRead == [ua.ReadValueId(NODES[2], value, "12")]
    write = EncodedWrite(items, [ua.VariantType.Int16.value]).encode(np.array([7.0]), np.array([True]))
    one = ua.DataValue(ua.Variant([7], ua.VariantType.Int16), None)
    assert write == struct_to_binary(ua.WriteParameters([ua.WriteValue(NODES[2], value, "12", one)]))


def test_an_element_is_never_taken_from_another_place():
    read, missing = EncodedRead([Item(NODES[0], 2)]), ua.StatusCodes.BadIndexRangeNoData
    answers = [([5.0], 5, 0), ([5.0, 6.0, 7.0], 7, 0), ([8.0], 8, 0)]
    answers += [(value, np.nan, missing) for value in ([5.0, 6.0], 5.0, [])]
    for value, number, status in answers:
        readings = read.decode(reply_of([ua.DataValue(ua.Variant(value, ua.VariantType.Double))]))
        np.testing.assert_array_equal([readings.values, readings.statuses], [[number], [status]])


def test_a_reply_with_too_few_results_is_an_error():
    with pytest.raises(ua.UaError, match="1 results for 4 nodes"):
        EncodedRead(ITEMS).decode(reply_of([ua.DataValue(ua.Variant(1.0))]))


@settings(max_examples=60)
@given(st.lists(st.tuples(NUMBER, st.booleans()), min_size=4, max_size=4))
def test_a_write_is_the_bytes_that_asyncua_sends_for_bare_values(items):
    items = [(variant, chosen and np.isfinite(variant.Value)) for variant, chosen in items]
    write = EncodedWrite(ITEMS, [variant.VariantType.value for variant, _ in items])
    values = np.array([variant.Value for variant, _ in items], float)
    ordinary = [
        ua.WriteValue(node, ua.AttributeIds.Value, Value=ua.DataValue(variant, None))
        for node, (variant, chosen) in zip(NODES, items, strict=True)
        if chosen
    ]
    fast = write.encode(values, np.array([chosen for _, chosen in items]))
    assert fast == struct_to_binary(ua.WriteParameters(ordinary))


@pytest.mark.parametrize(("value", "sent"), [(13823.6, 13824), (40_000.0, 32767), (-40_000.0, -32768)])
def test_an_integer_is_rounded_and_never_wraps(value, sent):
    body = EncodedWrite(ITEMS[:1], [ua.VariantType.Int16.value]).encode(np.array([value]), np.array([True]))
    assert struct_from_binary(ua.WriteParameters, Buffer(body)).NodesToWrite[0].Value.Value.Value == sent


@pytest.mark.parametrize("token", NODES)
def test_a_requests_header_is_asyncuas(token):
    kind = ua.ObjectIds.ReadRequest_Encoding_DefaultBinary
    header = ua.RequestHeader(token, TIME, RequestHandle=70_000, TimeoutHint=2500)
    expected = nodeid_to_binary(ua.FourByteNodeId(kind)) + struct_to_binary(header)
    assert request_header(kind, token, int(TIME.timestamp()) * 10**9, 70_000, 2.5) == expected


@pytest.mark.parametrize("kind", [ua.FourByteNodeId(634), ua.NumericNodeId(634)])
@pytest.mark.parametrize(
    "extras",
    [
        {},
        {"StringTable": None},
        {"StringTable": ["why"]},
        {"ServiceDiagnostics": ua.DiagnosticInfo(SymbolicId=0)},
        {"AdditionalHeader": ua.Range(0.0, 0.0)},
        {"ServiceResult": ua.StatusCode(ua.StatusCodes.GoodOverload)},
    ],
)
def test_any_header_of_a_reply_is_skipped_and_a_bad_one_is_raised(kind, extras):
    def reply(**more):
        return nodeid_to_binary(kind) + struct_to_binary(ua.ResponseHeader(**extras | more)) + b"results"

    assert after_header(reply()) == b"results"
    with pytest.raises(ua.uaerrors.BadTooManyOperations):
        after_header(reply(ServiceResult=ua.StatusCode(ua.StatusCodes.BadTooManyOperations)))
