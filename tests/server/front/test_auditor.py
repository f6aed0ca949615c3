import json
from pathlib import Path

from asyncua import ua

from forebay_core.roles import Role
from forebay_opcua.security.access import Caller, Channel
from forebay_opcua.security.access_log import Access
from forebay_server.channel import Verdict
from forebay_server.front.audit import actions
from forebay_server.front.audit.auditor import Auditor, Outlet
from forebay_server.front.audit.trail import Trail

SAMPLE = Path(__file__).parents[1] / "stored/format-2-audit"
OLGA = Caller("olga", Role.OPERATOR)
SIGN_IN = Access("ActivateSession", Channel("", ua.MessageSecurityMode.None_, None, "192.0.2.7"))


def records(folder):
    return [json.loads(line) for line in (folder / "000001.jsonl").read_text().splitlines()]


async def test_a_flood_of_refusals_is_limited_and_leaves_users_records_as_in_the_sample(tmp_path):
    main, strangers, events = Trail(tmp_path / "audit"), Trail(tmp_path / "audit-strangers"), []
    auditor = Auditor("urn:test", Outlet(main, events.append), Outlet(strangers, lambda _: None))
    async with main.running(), strangers.running():
        for _ in range(2000):
            auditor.record_access(SIGN_IN._replace(status=ua.StatusCodes.BadUserAccessDenied, user="olga"))
        auditor.record_access(SIGN_IN._replace(caller=OLGA, user="olga"))
        auditor.record(OLGA, actions.of_write(ua.NodeId("LIC101.SP", 2), None, 0.5, 0.6), Verdict(0), None)
        auditor.record_access(SIGN_IN._replace(action="CloseSession", caller=OLGA, user="olga"))

    def shapes(folder):
        return [(each["version"], each["action"], each["status"], list(each)) for each in records(folder)]

    assert shapes(tmp_path / "audit") == shapes(SAMPLE / "audit")
    assert len(events) == 3
    refusals = shapes(tmp_path / "audit-strangers")
    assert refusals[0] == shapes(SAMPLE / "audit-strangers")[-1]
    assert 100 <= len(refusals) < 200  # one more for each second that the loop took
