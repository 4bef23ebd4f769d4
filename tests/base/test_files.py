import os
import stat

import pytest

from tecusum._base.files import replace_file


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o400])
def test_a_replaced_file_keeps_its_mode_and_is_never_more_open(tmp_path, monkeypatch, mode):
    path, stale, at_first, fchmod = tmp_path / "kept", tmp_path / "kept.tmp", [], os.fchmod
    path.touch()
    path.chmod(mode)
    stale.touch()

    def watched(descriptor, mode):
        at_first.append(os.fstat(descriptor).st_mode & 0o077)
        fchmod(descriptor, mode)

    monkeypatch.setattr(os, "fchmod", watched)
    with stale.open("rb") as earlier_reader:
        replace_file(path, b"new")
        assert earlier_reader.read() == b""
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode), at_first) == (b"new", mode, [0])


def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    replace_file(tmp_path / "new", b"")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_is_kept_or_else_the_new_group_gains_nothing(tmp_path, monkeypatch):
    path = tmp_path / "kept"
    path.touch()
    path.chmod(0o640)
    os.chown(path, 1, 2)
    replace_file(path, b"")
    assert (path.stat().st_uid, path.stat().st_gid, stat.S_IMODE(path.stat().st_mode)) == (1, 2, 0o640)
    monkeypatch.setattr(os, "fchown", lambda *_: None)
    replace_file(path, b"")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir])
def test_only_an_ordinary_file_is_replaced(tmp_path, make):
    make(tmp_path / "taken")
    with pytest.raises(OSError, match="not an ordinary file"):
        replace_file(tmp_path / "taken", b"")
