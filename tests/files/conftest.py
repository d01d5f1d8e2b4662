import logging

import pytest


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
