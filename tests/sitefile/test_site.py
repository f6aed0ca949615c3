import pytest
import tomli_w

from forebay_core.errors import InputError
from forebay_sitefile.schema import load_site
from tests.harness import merged, tank_loop

SITE = {
    "devices": {"plant": {"endpoint": "opc.tcp://127.0.0.1:4841"}},
    "loops": {"LIC101": tank_loop("LIC101")},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site.toml"


def saved(path, **changes):
    path.write_text(tomli_w.dumps(merged(SITE, changes)), encoding="utf-8")
    return path


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_site(path)
    assert str(path) in str(caught.value)
    return str(caught.value)


def test_a_site_that_says_nothing_is_safe(path):
    site = load_site(saved(path, loops={"LIC101": {"mode": None}}))
    assert site.loops["LIC101"].mode.name == "MANUAL"
    assert site.server.is_loopback
    assert site.server.anonymous_role == "observer"


def test_the_holdup_follows_from_volume_and_flow_in_any_units(path):
    loop = {"tank": {"volume": "7200 l"}, "output": {"unit": "m³/h", "range": [0, 3.6]}, "simulation": None}
    assert load_site(saved(path, loops={"LIC101": loop})).loops["LIC101"].holdup == pytest.approx(7200)


def test_the_state_folder_is_beside_the_file(path):
    assert load_site(saved(path)).server.state_dir == path.parent / "state"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"setpiont": 0.5}, "loops.LIC101: unknown key 'setpiont'; did you mean 'setpoint'?"),
        ({"remote_timeout": 10}, "loops.LIC101.remote_timeout: a time needs its unit"),
        ({"setpoint": 0.95}, "`setpoint` must lie within `level.limits`"),
        ({"setpoint": "0.5"}, "must be a plain number"),
        ({"setpoint": float("nan")}, "loops.LIC101.setpoint"),
        ({"algorithm": "pip"}, "did you mean 'pipp'?"),
        ({"mode": "hold"}, "loops.LIC101.mode"),
        ({"device": "plan"}, "there is no device 'plan'; did you mean 'plant'?"),
        ({"level": {"limits": [0.9, 0.1]}}, "low below high"),
        ({"level": {"limits": [10, 90]}}, "`limits` must lie within `range`"),
        ({"level": {"node": "LIC101.Level"}}, "is not a NodeId"),
        ({"level": {"valid": [0.2, 1]}}, "`limits` must lie within `valid`"),
        ({"level": {"valid": [-2, 105]}}, "`valid` must lie within half a range of `range`"),
        ({"level": {"max_jump": 5}}, "`max_jump` is more than the whole range"),
        *(
            ({"level": {"max_jump": wrong}}, 'like "5 %", or "off"')
            for wrong in (0, "-1 %", "5", "1 m", False)
        ),
        ({"level": {"second": {"node": "i=1", "device": "plan"}}}, "there is no device 'plan'"),
        ({"level": {"unit": None}}, "loops.LIC101.level.unit: is required"),
        ({"output": {"acts_on": "inlet"}}, "name the `outflow`"),
        ({"output": {"unit": "%"}}, "give `tank.holdup`"),
        ({"tank": {"holdup": "1 h"}}, "exactly one of"),
    ],
)
def test_a_mistake_is_named_with_its_key_and_cure(path, changes, words):
    assert words in refusal(saved(path, loops={"LIC101": changes}))


@pytest.mark.parametrize(
    ("typed", "share"), [(None, 0.05), (0.4, 0.1), ("2.5%", 0.025), ("off", float("inf"))]
)
def test_max_jump_is_a_level_a_percentage_or_off(path, typed, share):
    level = {"range": [0, 4], "max_jump": typed}
    assert (
        load_site(saved(path, loops={"LIC101": {"level": level}})).loops["LIC101"].level.jump_share == share
    )


def test_two_loops_may_not_write_one_valve(path):
    assert "already written by loops.LIC101" in refusal(saved(path, loops={"LIC102": tank_loop("LIC101")}))


@pytest.mark.parametrize(
    "device", [{"password": "hunter2"}, {"endpoint": "opc.tcp://me:hunter2@127.0.0.1:1"}]
)
def test_a_password_is_refused_and_not_repeated(path, device):
    message = refusal(saved(path, devices={"plant": device}))
    assert "password_env" in message
    assert "hunter2" not in message


def test_a_newer_format_is_refused(path):
    assert "needs a newer Forebay" in refusal(saved(path, version=2))


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("scan = 1 s", "in quotes"),
        ("scan = “1 s”", "straight quotes"),
        ("speed = 1,5", "decimal point"),
        ("insecure = True", "lower case"),
        ('state_dir = "C:\\Users\\me"', "Windows path"),
        ("insecure = false\ninsecure = true", "keep only one of the two lines"),
        ("[server]", "move these keys there"),
        ('+scan = "1 s"', "delete the +"),
        ("```toml", "delete this line"),
    ],
)
def test_a_slip_in_the_toml_gets_its_cure(path, line, cure):
    path.write_text(f"[server]\n{line}\n", encoding="utf-8")
    assert cure in refusal(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_site_saved_on_windows_is_the_same_site(path, encoding, newline):
    loop = {"description": "Pufferbehälter", "output": {"unit": "m³/min"}}
    site = load_site(saved(path, loops={"LIC101": loop}))
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline=newline)
    assert load_site(path) == site


def test_the_environment_overrides_the_endpoints(path, monkeypatch):
    monkeypatch.setenv("FOREBAY_SERVER_ENDPOINT", "opc.tcp://127.0.0.1:1")
    monkeypatch.setenv("FOREBAY_DEVICE_PLANT_ENDPOINT", "opc.tcp://127.0.0.1:2")
    site = load_site(saved(path))
    assert (site.server.endpoint[-2:], site.devices["plant"].endpoint[-2:]) == (":1", ":2")


def test_a_bad_override_is_traced_to_its_variable(path, monkeypatch):
    monkeypatch.setenv("FOREBAY_SERVER_ENDPOINT", "localhost")
    assert "comes from FOREBAY_SERVER_ENDPOINT" in refusal(saved(path))
