import pytest
from hypothesis import given
from hypothesis import strategies as st

from forebay_core import units


@pytest.mark.parametrize(
    ("unit", "cubic_metres_per_hour"),
    [
        ("m3/h", 1),
        ("m³/h", 1),
        ("M3/HR", 1),
        ("m^3 / min", 60),
        ("m3/15 min", 4),
        ("l/s", 3.6),
        ("L per min", 0.06),
        ("gpm", 0.2271247),
        ("MGD", 157.7255),
        ("ML/d", 41.66667),
        ("mL/s", 0.0036),
        ("cfs", 101.9406),
        ("CMS", 3600),
        ("cms", 3600),
        ("Mm³/year", 114.1553),
        ("gallons per min.", 0.2271247),
        ("(ltrs/hr)", 0.001),
        ("bbls/2.5 hours", 0.06359492),
    ],
)
def test_flows_are_read_as_engineers_type_them(unit, cubic_metres_per_hour):
    assert units.factor(unit, "m3/h") == pytest.approx(cubic_metres_per_hour, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("100 ms", 0.1),
        ("3min", 180),
        ("1 h 30 min", 5400),
        ("2 Days", 172800),
        ("1e3 s", 1000),
        ("5\u00a0s", 5),
    ],
)
def test_times_are_read_with_their_unit(text, seconds):
    assert units.seconds(text) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3", "needs its unit"),
        ("3 m", "not a time"),
        ("1,5 h", "ambiguous"),
        ("1 000 s", "ambiguous"),
        ("nan s", "not a number"),
        ("1e999 s", "not a number"),
        ("", "not a number"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        units.seconds(text)


def test_a_misspelt_unit_is_refused_with_the_nearest():
    with pytest.raises(ValueError, match="did you mean 'gpm'"):
        units.checked("gpmm")


def test_a_level_is_no_flow():
    with pytest.raises(ValueError, match="cannot be converted"):
        units.factor("m", "m3/h")


def test_cms_is_a_flow_or_a_length_as_its_place_asks():
    assert units.time_to_fill("600 m3", 2, "CMS") == 300
    assert units.factor("cms", "m") == 0.01
    assert units.factor("cms/s", "m/s") == 0.01
    assert units.unece("CMS") is None


def test_a_volume_and_a_flow_give_a_time():
    assert units.time_to_fill("36 m3", 10, "l/s") == pytest.approx(3600)


@given(st.floats(1e-3, 1e8))
def test_a_spelled_time_reads_back(seconds):
    assert units.seconds(units.spell(seconds)) == pytest.approx(seconds, rel=1e-3)


def test_unece_codes_do_not_depend_on_the_spelling():
    assert units.unece("m³/hr") == units.unece("m3/h") == ("MQH", 5067080)
    assert units.unece("m3/15 min") is None
