"""What differs on Windows, tried on any system. The errors are built as Windows' Python builds them."""

import asyncio
import errno
import os
import socket
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
from serial import SerialException

from forebay_core.errors import in_words
from forebay_core.lifetime import TIED_TO_PARENT
from forebay_core.text import shell_word
from forebay_opcua.client.connection import describe
from forebay_opcua.security.certificates import own_identity
from forebay_opcua.server.accepting import keep_accepting
from forebay_opcua.server.listener import cannot_listen
from forebay_server.field import opcua
from forebay_server.field.driver import LinkError
from forebay_server.field.modbus import wire
from forebay_sitefile.built.login import make_login
from forebay_sitefile.schema.devices import Connection
from forebay_sitefile.schema.modbus import SerialLine, TcpLine
from tests.harness import Rig
from tests.studies.command import run


def win32(code, kind=OSError, number=errno.EINVAL, text="Der Vorgang ist fehlgeschlagen"):
    """Most of Windows' own codes have EINVAL as their `errno`. The text is in the user's language."""
    error = kind(number, text)
    error.winerror = code
    return error


LINKS = [
    (win32(1225, ConnectionRefusedError), "connection refused", True),
    (win32(10061, ConnectionRefusedError, 10061), "connection refused", True),
    (OSError(errno.ECONNREFUSED, "Connect call failed"), "connection refused", True),
    (win32(64), "connection reset by peer", True),
    (win32(995, ConnectionResetError), "connection reset by peer", True),
    (win32(1236, ConnectionAbortedError), "connection aborted", True),
    (win32(10053, ConnectionAbortedError, 10053), "connection aborted", True),
    (win32(121), "no answer in time", True),
    (win32(1231), "network is unreachable", False),
    (win32(1232), "no route to host", False),
    (win32(1214, text="The name is invalid"), "The name is invalid", False),
    (socket.gaierror(11001, "getaddrinfo failed"), "the host's name is not found", False),
]


@pytest.mark.parametrize(("error", "words", "is_away"), LINKS)
async def test_both_protocols_name_why_a_link_failed(monkeypatch, error, words, is_away):
    async def fail(*_):
        raise error

    monkeypatch.setattr(asyncio.get_running_loop(), "create_connection", fail)
    with pytest.raises(LinkError) as modbus:
        await wire.open_wire(TcpLine("127.0.0.1", 1), 60)
    with pytest.raises(LinkError) as ua, opcua._as_link_error():
        raise error
    assert describe(error) == str(modbus.value) == str(ua.value) == words
    assert modbus.value.is_away == ua.value.is_away == is_away


@pytest.mark.parametrize(
    ("number", "words"),
    [(10048, "the port is in use"), (10049, "not a name or an address"), (10013, "permission denied")],
)
def test_a_port_that_cannot_be_bound_says_why(number, words):
    error = OSError(number, "error while attempting to bind on address")  # asyncio drops `winerror`
    assert words in str(cannot_listen("opc.tcp://127.0.0.1:4840", error))


@pytest.mark.parametrize(
    ("inner", "words"),
    [
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "another program is using COM3"),
        ("FileNotFoundError(2, 'Nicht gefunden', None, 2)", "COM3 cannot be opened.*no such file"),
    ],
)
async def test_a_serial_port_that_cannot_be_opened_says_why(monkeypatch, inner, words):
    def fail(*_):
        raise SerialException(f"could not open port 'COM3': {inner}")

    monkeypatch.setattr(wire, "SerialTransport", fail)
    with pytest.raises(LinkError, match=words):
        await wire.open_wire(SerialLine("COM3", 9600, "E", 1), 60)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (win32(32, PermissionError, errno.EACCES), "another program has it open"),
        (OSError(errno.EACCES, "Permission denied"), "permission denied, or another program has it open"),
        (win32(5, PermissionError, errno.EACCES), "permission denied, or another program has it open"),
        (OSError(errno.ENOENT, "No such file or directory"), "no such file or directory"),
        (OSError("only words"), "only words"),
        (ssl.SSLError(9, "[SSL] PEM lib"), "[SSL] PEM lib"),
    ],
)
def test_a_files_error_says_why(monkeypatch, error, words):
    monkeypatch.setattr(sys, "platform", "win32")
    assert in_words(error) == words


@pytest.mark.parametrize(
    ("platform", "text", "typed"),
    [
        ("win32", r"C:\forebay\site.toml", r"C:\forebay\site.toml"),
        ("win32", r"C:\My plant\site.toml", r'"C:\My plant\site.toml"'),
        ("win32", ";", '";"'),
        ("win32", '6" pipe', '"6"" pipe"'),
        ("linux", "my plant/site.toml", "'my plant/site.toml'"),
    ],
)
def test_a_hint_is_quoted_for_the_systems_shell(monkeypatch, platform, text, typed):
    monkeypatch.setattr(sys, "platform", platform)
    assert shell_word(text) == typed


async def test_a_client_that_leaves_before_it_is_accepted_does_not_close_the_port(monkeypatch, caplog):
    outcomes = [win32(64), win32(10057, number=10057), win32(1450), "client", win32(10038, number=10038)]

    class Proactor:
        async def accept(self, listener):
            if isinstance(outcome := outcomes.pop(0), OSError):
                loop.call_exception_handler({"message": f"code {outcome.winerror}", "exception": outcome})
                raise outcome
            return outcome

    loop, proactor = asyncio.get_running_loop(), Proactor()
    monkeypatch.setattr(loop, "_proactor", proactor, raising=False)
    keep_accepting()
    with socket.socket() as port:
        assert await proactor.accept(port) == "client"
    with pytest.raises(OSError, match="10038"):
        await proactor.accept(port)
    assert caplog.messages == ["code 1450", "code 10038"]


def test_a_child_of_the_demo_watches_its_parent_without_blocking_standard_input():
    code = "import asyncio, sys; from forebay_core import lifetime\n"
    code += "async def main(): print(repr(sys.stdin.read()), flush=True); await asyncio.Event().wait()\n"
    code += "lifetime.run(main())"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", code], env=os.environ | {TIED_TO_PARENT: "1"}, **pipes
    ) as child:
        assert child.stdout.readline() == "''\n"
        assert child.poll() is None
    assert child.returncode == 0


@pytest.mark.parametrize(("platform", "is_private"), [("win32", False), ("linux", True)])
def test_on_windows_what_an_administrator_writes_has_the_state_folders_permissions(
    platform, is_private, tmp_path, monkeypatch
):
    """There, a file made below a folder of mode 700 is shut to the service, even after it is moved out."""
    site, backup, rename, drafts = Rig(tmp_path).path, tmp_path / "backup.zip", Path.rename, []

    def watched(origin, goal):
        drafts.extend(each.stat().st_mode for each in origin.parents if each.name.startswith(".new-"))
        return rename(origin, goal)

    own_identity(tmp_path / "state/pki/server", "server")
    for command in (("backup", site, backup), ("cert", "renew", site), ("restore", site, backup)):
        assert run(*command).status == 0  # All is imported for this system first.
    monkeypatch.setattr(Path, "rename", watched)
    monkeypatch.setattr(sys, "platform", platform)
    for command in (("cert", "renew", site), ("restore", site, backup)):
        drafts.clear()
        assert run(*command).status == 0
        assert {not mode & 0o077 for mode in drafts} == {is_private}


def test_a_state_folder_that_a_client_makes_for_its_key_is_private(tmp_path):
    """On Windows the key has no permissions of its own."""
    theirs = own_identity(tmp_path / "plc", "plc").certificate_file
    make_login(Connection.model_validate({"server_certificate": theirs}), "hmi", tmp_path / "state", "hmi")
    assert (tmp_path / "state").stat().st_mode & 0o777 == 0o700


def test_a_backup_that_another_program_has_open_is_named_and_kept(tmp_path, monkeypatch):
    def refuse(draft, place):
        raise PermissionError(errno.EACCES, "Access is denied", str(draft), None, str(place))

    site, backup = Rig(tmp_path).path, tmp_path / "backup.zip"
    own_identity(tmp_path / "state/pki/server", "server")
    assert run("backup", site, backup).status == 0
    before = backup.read_bytes()
    monkeypatch.setattr(Path, "replace", refuse)
    assert run("backup", site, backup).err.startswith(f"forebay: {backup}: ")
    assert backup.read_bytes() == before
