import csv
import io
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell.files.results import write_csv, write_json_lines

hostile = st.text('=+-@;,\t\r\n "a(', max_size=8)


def written(writer, rows, *args, **options):
    file = io.StringIO(newline="")
    writer(rows, file, *args, **options)
    return file.getvalue()


def cells(text, separator=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))


def test_numbers_stay_numbers_and_formulas_become_text():
    row = {"a": -1.2e-12, "b": np.int64(-3), "c": "=1+1", "d": "-2+3", "e": "@A1", "=f": "p-1"}
    assert cells(written(write_csv, [row])) == [
        ["a", "b", "c", "d", "e", "'=f"],
        ["-1.2e-12", "-3", "'=1+1", "'-2+3", "'@A1", "p-1"],
    ]


def test_missing_values_are_empty_and_lists_are_json():
    row = {"a": None, "b": math.nan, "c": True, "d": np.array([1, -2]), "e": -math.inf}
    assert cells(written(write_csv, [row]))[1] == ["", "", "true", "[1, -2]", "'-inf"]


def test_named_columns_give_a_header_without_rows_and_appending_gives_none():
    assert written(write_csv, [], ["a", "b"]) == "a,b\r\n"
    assert written(write_csv, [{"b": 2}], ["a", "b"], header=False) == ",2\r\n"


def test_a_value_without_a_column_is_not_dropped_silently():
    with pytest.raises(ValueError, match="no column for b"):
        written(write_csv, [{"a": 1}, {"a": 1, "b": 2}])


def test_json_lines_have_null_for_what_json_lacks():
    row = {"a": np.float64("nan"), "b": [math.inf, np.float32(-0.5)]}
    assert written(write_json_lines, [row]) == '{"a": null, "b": [null, -0.5]}\n'


@given(hostile, hostile, st.sampled_from(",;\t"), st.sampled_from([write_csv, write_json_lines]))
def test_no_cell_starts_a_formula_whatever_the_spreadsheets_separator(a, b, separator, writer):
    for row in cells(written(writer, [{"a": a, "b": b}]), separator):
        assert not any(cell.startswith(tuple("=+-@")) for cell in row)


@given(hostile | st.text())
def test_json_lines_keep_text_exactly(text):
    assert json.loads(written(write_json_lines, [{text: text}])) == {text: text}
