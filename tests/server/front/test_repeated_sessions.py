from asyncua import ua

from forebay_core.roles import Role
from forebay_opcua.security.access import Caller, Channel
from forebay_opcua.security.access_log import Access
from forebay_server.front.audit import auditor as auditing
from forebay_server.front.audit.auditor import Auditor, Outlet
from forebay_server.front.audit.trail import Trail
from tests.server.front.test_auditor import OLGA, records


async def test_only_an_observers_repeated_sessions_are_kept_out_of_the_main_trail(tmp_path, monkeypatch):
    main, strangers = Trail(tmp_path / "audit"), Trail(tmp_path / "audit-strangers")
    auditor = Auditor("urn:test", Outlet(main, lambda _: None), Outlet(strangers, lambda _: None))
    monitor, numbers = Caller("monitor", Role.OBSERVER), iter(range(1, 99))

    def visit(caller, address="192.0.2.7"):
        channel = Channel("", ua.MessageSecurityMode.None_, None, address)
        access = Access(
            "ActivateSession", channel, session=ua.NodeId(next(numbers)), caller=caller, user=caller.name
        )
        auditor.record_access(access)
        auditor.record_access(access._replace(action="CloseSession"))

    async with main.running(), strangers.running():
        for caller in (monitor, OLGA) * 3:
            visit(caller)
        visit(monitor, "192.0.2.8")
        monkeypatch.setattr(auditing, "_REPEATS_WITHIN", 0)
        visit(monitor)

    kept = records(tmp_path / "audit")
    assert [each["user"] for each in kept[::2]] == ["monitor", "olga", "olga", "olga", "monitor", "monitor"]
    assert {each["action"] for each in kept[1::2]} == {"CloseSession"}
    assert [each["user"] for each in records(tmp_path / "audit-strangers")] == ["monitor"] * 4
