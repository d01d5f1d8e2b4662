from uuid import uuid4

import httpx
import pytest

from tests.processes import shared_station


@pytest.fixture(scope="session")
def running():
    return shared_station()


@pytest.fixture
def cell(running):
    """The name of a new cell with two subchannels and one schedulable pair, `a`."""
    name, http = uuid4().hex, running.http
    http.put(f"/cells/{name}", json={"subchannels": 2}).raise_for_status()
    gains = {"cu_gain_db": [-80, -80], "d2d_gain_db": {"a": [-120, -120]}}
    http.post(f"/measurements?cell={name}", json=gains).raise_for_status()
    http.post(f"/feedback?cell={name}", json={"pair": "a", "cqi": [1, 3]}).raise_for_status()
    return name


@pytest.fixture
def http(running, cell):
    """A client whose every request names that cell."""

    def name_the_cell(request):
        request.url = request.url.copy_merge_params({"cell": cell})

    hooks = {"request": [name_the_cell]}
    with httpx.Client(
        base_url=running.url, event_hooks=hooks, timeout=120, trust_env=False
    ) as http:
        yield http
