"""Writing the user's files."""

from pathlib import Path

import pytest

from ars.formats.text.source import write
from ars.infrastructure.errors import InputError


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_written_through(tmp_path, exists):
    real, link = tmp_path / "folder/real", tmp_path / "link"
    real.parent.mkdir()
    if exists:
        real.write_text("old")
    link.symlink_to("folder/real")
    write(link, "new")
    assert (link.is_symlink(), real.read_text()) == (True, "new")


def test_a_link_to_itself_is_refused_and_kept(tmp_path):
    link = tmp_path / "link"
    link.symlink_to("link")
    with pytest.raises(InputError, match="cannot be written"):
        write(link, "new")
    assert link.is_symlink()


def test_a_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "file"
    path.touch(0o600)
    write(path, "new")
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_file_that_is_named_by_its_descriptor_is_not_replaced(tmp_path):
    path = tmp_path / "file"
    with path.open("a") as file:
        print("before", file=file, flush=True)
        write(f"/dev/fd/{file.fileno()}", "new\n")
        print("after", file=file)
    assert path.read_text() == "before\nnew\nafter\n"


@pytest.mark.parametrize(
    ("fault", "raised"), [(OSError(28, "full"), InputError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch, fault, raised):
    def fail(*_):
        raise fault

    path = tmp_path / "file"
    path.write_text("old")
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(raised):
        write(path, "new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
