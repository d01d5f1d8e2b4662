import itertools
import os
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

from d2dcell_channel.factory import open_channel
from d2dcell_client import Scenario
from d2dcell_protocol import CellConfig
from tests.postgres import Postgres, find_programs

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROLES = {"station": "bs", "cus": ["cu"], "pairs": [["t1", "r1"], ["t2", "r2"]]}


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests spend their time waiting for a server."""
    return (os.cpu_count() or 1) + 1


def pytest_make_parametrize_id(val, argname):
    """A packed file holds the time, and xdist's workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and cases, which lives beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the public data in ../shared")
    return folder


@pytest.fixture(scope="session")
def postgres():
    programs = find_programs()
    if programs is None:
        pytest.skip("needs PostgreSQL's server programs, such as Debian's postgresql package")
    with closing(Postgres(programs)) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """The URL of an empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/cell.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def measured_channel(tmp_path):
    """Opens a measured channel on a table's text."""
    files = (tmp_path / f"gains{number}.csv" for number in itertools.count())

    def measured_channel(content, roles=ROLES, subchannels=2, drop=0, **settings):
        (file := next(files)).write_text(content)
        scenario = Scenario.of({"measured": {"file": file, **roles}, **settings})
        return open_channel(scenario, CellConfig(subchannels=subchannels, d2d_power_dbm=10), drop)

    return measured_channel
