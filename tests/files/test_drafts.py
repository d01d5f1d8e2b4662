import errno
import os
from pathlib import Path

import pytest

from d2dcell.files.drafts import replacing


def test_a_full_disk_leaves_the_earlier_file_and_no_draft(tmp_path):
    def write():
        with replacing(path) as file:
            file.write("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(OSError, match=r"No space left.*out\.csv"):
        write()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_link_is_followed_and_permissions_and_line_ends_are_kept(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "link").symlink_to(target)
    with replacing(link) as file:
        file.write("ε\r\n")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == ("ε\r\n".encode(), 0o600)


def test_a_pipe_is_written_directly():
    reader, writer = os.pipe()
    with replacing(Path(f"/dev/fd/{writer}"), "wb") as file:
        file.write(b"\0")
    assert os.read(reader, 9) == b"\0"
    os.close(reader), os.close(writer)
