import logging

import pytest

from d2dcell_channel.motion.positions import read_positions
from d2dcell_channel.motion.settings import PositionsFile


@pytest.fixture(autouse=True)
def _warnings_reach_caplog(monkeypatch):
    """A command that ran earlier in this process may have taken the logger for itself."""
    monkeypatch.setattr(logging.getLogger("d2dcell"), "propagate", True)


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def tracks_of(write):
    """Reads a text, a path or a table in memory as `motion.file`."""

    def tracks_of(file, name="file.txt", **keys):
        if isinstance(file, str | bytes):
            file = write(file, name)
        return read_positions(PositionsFile(file=file, **keys))

    return tracks_of
