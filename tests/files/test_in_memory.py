"""A DataFrame, a dict of columns or an array stands wherever a table's path does."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell import simulate
from d2dcell_channel.recorded.links import read_links
from d2dcell_channel.recorded.settings import Measured
from d2dcell_client import Scenario
from d2dcell_protocol.files import FileError, read_samples, read_table
from tests.processes import environment

LEVELS = [-98.5, -97.25, -99.0]
LINKS = {
    "tx": ["cu1", "a", "a", "cu1"],
    "rx": ["bs", "bs", "b", "b"],
    "gain": [-80, -110, -70, -120],
}
LAYOUT = {"node": ["bs", "cu1", "tx1", "rx1"], "x": [0, -90, 150, 160], "y": [0, 40, 80, 91]}
NOISE = {"noise_dbm": np.linspace(-120, -110, 40)}


@pytest.mark.parametrize(
    ("table", "columns"), [("measured", LINKS), ("motion", LAYOUT), ("interference", NOISE)]
)
def test_a_table_gives_the_results_of_its_file(tmp_path, table, columns):
    frame = pd.DataFrame(columns)
    frame.to_csv(tmp_path / "table.csv", index=False)
    small = {"subchannels": 1, "pairs": 1, "bits": "inf", "samples": 50, "drops": 1, "slots": 3}
    results = {
        simulate(**{table: {"file": file}}, **small, workers=1)[0]["total_rate_bps_hz"]
        for file in (tmp_path / "table.csv", frame, columns, frame.to_records(index=False))
    }
    assert len(results) == 1


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (LEVELS, None),
        (np.float32(LEVELS), None),
        (np.ma.masked_equal([*LEVELS, 127], 127), None),
        (np.c_[[2.4e9, 2.5e9, 2.6e9], LEVELS], None),
        (np.c_[[-50, -51, -52], LEVELS], 2),
        (pd.Series([*LEVELS, None], dtype="Float64"), None),
        (pd.Series(10 ** (np.array(LEVELS) / 10), name="noise (mW)"), None),
        (pd.DataFrame({"rssi": -60, "nf": LEVELS}), "nf"),
        (pd.DataFrame({"noise": LEVELS}, index=pd.date_range("2030", periods=3)), None),
        ({"noise": ["-98,5", "n/a", "-97,25", -99]}, None),
    ],
    ids=range(10),
)
def test_samples_come_from_any_table_in_memory(table, column):
    assert read_samples(table, column) == pytest.approx(LEVELS)


@given(st.lists(st.floats(allow_infinity=False), min_size=1, max_size=5))
def test_numbers_keep_every_bit(values):
    for column in values, np.array(values):
        (found,) = read_table({"x": column}, {"x": ()}).numbers("x")
        assert np.array_equal(found, values, equal_nan=True)


def test_names_are_not_parsed_as_a_file_would_be():
    names = ["# a", 'b,"c"', "two\nlines", str(2**60 + 1)]
    assert read_table({"name": names}, {"name": ()}).labels("name")[0] == names


@pytest.mark.parametrize(
    "times",
    [
        pd.to_timedelta([0, 2.5], unit="s"),
        pd.to_datetime(["2030-01-01 10:00:00.0", "2030-01-01 10:00:02.5"]),
        pd.to_datetime(["2030-01-01 10:00:00.0", "2030-01-01 10:00:02.5"]).tz_localize("UTC"),
        np.array([0, 2500], "timedelta64[ms]"),
    ],
    ids=range(4),
)
def test_times_and_an_index_are_columns_like_any_other(tracks_of, times):
    frame = pd.DataFrame({"node": "a", "time": times, "x": [0, 5], "y": 0})
    assert tracks_of(frame.set_index(["time", "node"])).steps_s.tolist() == [0, 2.5]


def test_an_array_has_its_columns_chosen_by_number():
    columns = {"source_column": 1, "destination_column": 2, "column": 3}
    trace = read_links(Measured(file=np.array([[0, 1, -70.0]]), **columns))
    assert (trace.nodes, trace.gains[0]) == (["0", "1"], pytest.approx(1e-7))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"noise": [*LEVELS, 127]}), r"^<DataFrame 4x1 \w+>, row 3: 127 stands far"),
        ({"a": LEVELS, "b": LEVELS}, "the columns are 1 'a', 2 'b'. Choose with"),
        ([1e-9, 2e-9], "are linear, not decibels"),
        (np.array([1j, 2j]), "is not a number"),
    ],
    ids=range(4),
)
def test_a_table_gets_the_messages_of_a_file(table, message):
    with pytest.raises(FileError, match=message) as caught:
        read_samples(table)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"noise": []}), "the table is empty"),
        ({"t": [1, 2], "noise": LEVELS}, "'noise' has 3 values, but 't' has 2"),
        ({"noise": -98}, r"'noise' has shape \(\): give one value for each row"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\) is not a table"),
        (7, "7 is not a table"),
    ],
    ids=range(5),
)
def test_what_is_no_table_is_refused_with_its_key(table, message):
    with pytest.raises(ValueError, match=f"interference.file: .*{message}"):
        Scenario.of({"interference": {"file": table}})


def test_a_scenario_holds_a_copy_that_is_equal_by_content():
    levels = np.array(LEVELS)
    first = Scenario.of({"interference": {"file": levels}}).interference
    assert {first} == {pickle.loads(pickle.dumps(first))}
    levels[0] = np.nextafter(levels[0], 0)
    assert Scenario.of({"interference": {"file": levels}}).interference != first
    assert read_samples(first.file).tolist() == LEVELS
    with pytest.raises(FileError, match="was in memory; pass it again"):
        read_samples(first.model_dump(mode="json")["file"])


def test_pandas_is_never_imported():
    program = "import sys, d2dcell_io; d2dcell_io.read_samples({'noise': [-98, -97]}); "
    program += "sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], env=environment()).returncode == 0
