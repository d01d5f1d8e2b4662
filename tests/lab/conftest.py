import pytest


@pytest.fixture(autouse=True)
def _calls(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path_factory.mktemp("calls") / "calls"))
