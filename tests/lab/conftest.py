import logging

import pytest


@pytest.fixture(autouse=True)
def _calls(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path_factory.mktemp("calls") / "calls"))


@pytest.fixture(autouse=True)
def _warnings_reach_caplog(monkeypatch):
    """A command that ran earlier in this process may have taken the logger for itself."""
    monkeypatch.setattr(logging.getLogger("d2dcell"), "propagate", True)
