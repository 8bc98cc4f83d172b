"""No LSL call is made here: a spoiled file is only ever shown to our own parser."""

import os
import tempfile
from pathlib import Path

import pytest

from devices.lsl.loopback import is_loopback_only, loopback_config, use_loopback
from hilo.errors import DeviceError

OURS = loopback_config()


def in_force_after(path, monkeypatch, session_id=None):
    monkeypatch.setenv("LSLAPICFG", str(path))
    use_loopback(session_id)
    return Path(os.environ["LSLAPICFG"])


def test_a_loopback_file_with_its_own_ports_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "lsl.cfg"
    path.write_text("; mine\n" + OURS.replace("27572", "31000").replace("hilo-loopback", "bench"))
    assert in_force_after(path, monkeypatch) == path.resolve()


def test_a_narrow_port_range_is_widened_and_the_rest_is_kept(tmp_path, monkeypatch):
    path, theirs = tmp_path / "lsl.cfg", OURS.replace("hilo-loopback", "bench")
    path.write_text(theirs.replace("PortRange = 256", "PortRange = 32"))
    assert in_force_after(path, monkeypatch).read_text() == theirs


def test_a_session_id_replaces_the_files_and_stays_for_later_calls(tmp_path, monkeypatch):
    (path := tmp_path / "lsl.cfg").write_text(OURS)
    own = in_force_after(path, monkeypatch, "mine")
    assert own.read_text() == OURS.replace("hilo-loopback", "mine")
    assert in_force_after(own, monkeypatch) == own.resolve()


def test_the_file_in_force_has_a_path_that_liblsl_can_open_on_windows(tmp_path, monkeypatch):
    (home := tmp_path / "Łukasz").mkdir()
    (path := home / "lsl.cfg").write_text(theirs := OURS.replace("hilo-loopback", "bench"))
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    in_force = in_force_after(path, monkeypatch)
    assert (in_force.parent, in_force.read_text()) == (tmp_path, theirs)


def test_with_nowhere_to_save_the_file_lsl_is_not_left_to_multicast(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(tempfile, "mkstemp", refuse)
    with pytest.raises(DeviceError, match="Set TMPDIR"):
        in_force_after(tmp_path / "absent.cfg", monkeypatch)


@pytest.mark.parametrize(
    "text",
    [
        None,
        "",
        "# not a comment to liblsl\n" + OURS,
        "\ufeff" + OURS,
        OURS + "level = 0\n",
        OURS + "file =\n",
        OURS + "[multicast]\nAddressesOverride = {224.0.0.183}\n",
        OURS.replace("machine", "site"),
        OURS.replace("ResolveScope", "resolvescope"),
        OURS.replace("KnownPeers = {127.0.0.1}", "KnownPeers = {127.0.0.1,192.0.2.1}"),
        OURS.replace("27572", "many"),
        OURS.replace("[lab]", "[lab"),
    ],
)
def test_any_other_file_gives_way_to_ours(text, tmp_path, monkeypatch):
    path = tmp_path / "lsl.cfg"
    if text is not None:
        path.write_text(text, encoding="utf-8")
    in_force = in_force_after(path, monkeypatch)
    assert in_force.read_text() == OURS
    assert is_loopback_only(in_force)
