"""The site's own certificates: made before the first start, and renewed."""

import shutil
import socket
from pathlib import Path

import pytest

from forebay_core.errors import InputError
from forebay_core.roles import Role
from forebay_opcua.security.certificates import host_names, load_identity, to_der
from forebay_server.front.access import make_gate, own
from forebay_server.front.access.accounts import Accounts
from forebay_server.front.access.trust import TrustStore
from tests.server.front.access.test_authorities import SCADA, Holder
from tests.server.front.access.test_gate import PASSWORD, site_with
from tests.server.storage.test_backup import as_root


def test_a_renewal_has_a_new_key_the_old_identity_and_the_new_hosts(tmp_path, monkeypatch):
    old = own.identity(site_with(tmp_path, host_names=["old.example"]), "server")
    monkeypatch.setattr(socket, "gethostname", lambda: "renamed")
    site = site_with(tmp_path, host_names=["new.example"])
    kept = own.renew(site, "server").kept
    new = make_gate(site).keys.identity
    assert new.key.public_key() != old.key.public_key()
    assert (new.uri, new.certificate.subject) == (old.uri, old.certificate.subject)
    assert {"new.example", *host_names(old.certificate)} <= set(host_names(new.certificate))
    assert load_identity(kept / "certificate.der", kept / "key.pem").der == old.der


def test_a_renewal_that_a_crash_cut_short_is_finished_at_the_next_start(tmp_path, monkeypatch):
    site, rename = site_with(tmp_path), Path.rename
    old = own.identity(site, "server")

    def crashing(path, goal):
        if path.name == "server.new":
            raise KeyboardInterrupt
        return rename(path, goal)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", crashing)
        with pytest.raises(KeyboardInterrupt):
            own.renew(site, "server")
    monkeypatch.setattr(socket, "gethostname", lambda: "renamed")
    new = make_gate(site).keys.identity
    assert (new.der != old.der, new.uri) == (True, old.uri)


@pytest.mark.parametrize("was_trusted", [True, False])
def test_a_renewed_client_is_trusted_only_if_the_old_one_was(tmp_path, was_trusted):
    site, store = site_with(tmp_path), TrustStore(tmp_path / "state")
    old = own.identity(site, "hmi").certificate
    if was_trusted:
        store.trust(old)
    own.renew(site, "hmi")
    expected = {old, own.identity(site, "hmi").certificate} if was_trusted else set()
    assert {each.certificate for each in store.trusted()} == expected


def test_only_a_certificate_that_forebay_made_is_renewed(tmp_path):
    with pytest.raises(InputError, match="no certificate to renew"):
        own.renew(site_with(tmp_path), "server")
    with pytest.raises(InputError, match=r"server\.certificate names a certificate of your own"):
        own.renew(site_with(tmp_path, certificate="own.der", private_key="own.pem"), "server")
    (file := tmp_path / "state/pki/server/certificate.der").parent.mkdir(parents=True)
    file.write_bytes(to_der(SCADA.certificate))
    with pytest.raises(InputError, match="'CN=Unit' issued this certificate"):
        own.renew(site_with(tmp_path), "server")
    assert file.read_bytes() == to_der(SCADA.certificate)


def test_a_new_host_name_renews_the_servers_certificate_only_while_that_cuts_nobody_off(tmp_path):
    assert own.prepare(site_with(tmp_path)) is None
    assert own.prepare(site_with(tmp_path, host_names=["first.example"]))
    TrustStore(tmp_path / "state").trust(Holder("Scada").certificate)
    site = site_with(tmp_path, host_names=["first.example", "second.example"])
    assert own.prepare(site) is None
    assert own.missing_hosts(site, own.identity(site, "server").certificate) == ["second.example"]


@as_root
def test_what_root_adds_belongs_to_the_user_that_runs_the_server(tmp_path):
    site, state = site_with(tmp_path), tmp_path / "state"
    state.mkdir()
    shutil.chown(state, "nobody")
    for step in (
        lambda: Accounts(state).add("ada", Role.ENGINEER, PASSWORD),
        lambda: TrustStore(state).trust(SCADA.certificate),
        lambda: own.identity(site, "server"),
        lambda: own.renew(site, "server"),
    ):
        step()
        assert {path.owner() for path in state.rglob("*")} == {"nobody"}
