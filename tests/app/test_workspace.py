"""The folder of projects loses nothing."""

import pytest

import pyhydro as ph
from pyhydro.app.workspace import Conflict, Workspace


def test_a_save_that_is_cut_short_leaves_the_old_file(tmp_path, monkeypatch):
    workspace = Workspace(tmp_path)
    version = workspace.save("a.toml", "old", None)

    def killed(*_):
        raise SystemExit

    monkeypatch.setattr("pathlib.Path.replace", killed)
    with pytest.raises(SystemExit):
        workspace.save("a.toml", "new", version)
    assert (tmp_path / "a.toml").read_text() == "old"


def test_a_stale_version_is_refused_and_a_replaced_one_is_kept(tmp_path):
    workspace = Workspace(tmp_path)
    first = workspace.save("a.toml", "one", None)
    workspace.save("a.toml", "two", first)
    for version in (first, None):
        with pytest.raises(Conflict):
            workspace.save("a.toml", "three", version)
    assert [path.read_text() for path in tmp_path.glob(".pyhydro/deleted/*")] == ["one"]


def test_uploads_and_undone_deletions_replace_nothing(tmp_path):
    workspace = Workspace(tmp_path)
    assert [workspace.add("../a.csv", data) for data in (b"1", b"1", b"2")] == [
        "a.csv",
        "a.csv",
        "a-2.csv",
    ]
    kept = workspace.delete("a.csv")
    workspace.add("a.csv", b"3")
    workspace.restore("a.csv", kept)
    assert sorted(path.read_text() for path in tmp_path.glob("*.csv")) == ["1", "2", "3"]


def test_nothing_is_written_through_a_link(tmp_path):
    workspace = Workspace(tmp_path / "inside")
    (tmp_path / "inside" / "out").symlink_to(tmp_path)
    with pytest.raises(ph.InputError, match="outside the workspace"):
        workspace.save("out/a.toml", "text", None)
