import csv
import gzip
import io
import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from d2dcell_io import FileError, read_table, read_text, text
from d2dcell_io.tables import detection

COLUMNS = {"name": (), "gain_db": ("gain",)}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


def read(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    found = read_table(path, COLUMNS)
    return list(found.cells["name"]), found.numbers("gain_db")[0].tolist()


@st.composite
def saved(draw, rows):
    """The bytes of a table of (name, number or None), as some person's program saves it."""
    separator, decimal = draw(st.sampled_from(",;\t")), draw(st.sampled_from(".,"))
    header = draw(st.sampled_from([["name", "gain_db"], [" NAME ", "Gain (dB)"], ["Name", "gain"]]))
    missing = draw(st.sampled_from(["n/a", "-", "", "NaN", "#N/A"]))
    extra = draw(st.sampled_from([[], [""], ["note"]]))
    order = draw(st.sampled_from([1, -1]))
    line_end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))

    file = io.StringIO(newline="")
    file.write(draw(st.sampled_from(["", "Gain by name, lab 3\n\n", f"sep={separator}\n"])))
    writer = csv.writer(file, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerow(header[::order] + extra)
    for name, number in rows:
        spelled = missing if number is None else f"{number:.16e}".replace(".", decimal)
        writer.writerow([name, spelled][::order] + extra)
        file.write(draw(st.sampled_from(["", line_end, f"{separator} {line_end}"])))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    data = file.getvalue().encode(draw(st.sampled_from(encodings)))
    return gzip.compress(data) if draw(st.booleans()) else data


names = st.text('ab1é語,;\t "-#', min_size=1, max_size=6).map(lambda name: name.strip() or "x")
numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(names, numbers), min_size=1, max_size=6), st.data())
def test_however_a_table_is_saved_it_gives_the_values_put_in(path, rows, data):
    found_names, found = read(path, data.draw(saved(rows)))
    found = [None if math.isnan(number) else number for number in found]
    assert list(zip(found_names, found, strict=True)) == rows


@given(st.binary(max_size=30) | st.text('name,gain;\t"\n\r 1.-e', max_size=30), st.booleans())
def test_any_content_gives_a_table_or_an_error_that_names_the_file(path, content, headed):
    data = content.encode() if isinstance(content, str) else content
    try:
        found_names, found = read(path, b"name,gain\n" * headed + data)
    except FileError as error:
        message = str(error)
    else:
        assert len(found_names) == len(found) > 0
        return
    assert message.startswith(str(path))


@given(st.lists(st.booleans(), max_size=8), st.sampled_from(["x", "1 dB", "1.2.3", "inf", "1_0"]))
def test_an_error_points_at_the_line_of_the_wrong_cell(path, above, wrong):
    lines = ["Title", "name;gain", *("a;1" if row else "" for row in above), f"b;{wrong}", "c;2"]
    with pytest.raises(FileError) as caught:
        read(path, "\r\n".join(lines))
    assert caught.value.line == len(above) + 3


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("name;gain\na;1,234\nb;2,5", [1.234, 2.5]),
        ("name;gain\na;0,125", [0.125]),
        ("# name  gain\n a   \N{MINUS SIGN}3.5\n", [-3.5]),
        ('name, gain\n"two\nlines", 1\n', [1]),
        ("```csv\nname,gain\na,1\n```\n", [1]),
        ("name,gain\n-,-\na,1\n", [1]),
        ("name,gain\na,1,\nb,2,\n", [1, 2]),
    ],
)
def test_other_spellings_are_read(path, content, expected):
    assert read(path, content)[1] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;gain\na;1,234", "line 2: gain_db '1,234' could be a decimal or thousands"),
        ("name;gain\na;1.234\nb;2,5", "line 3: gain_db '2,5' has a comma but '1.234' has a point"),
        ("name;gain\na;1.234,5", "line 2: .* is not a number"),
        ("name,gain\na,-98,5", "line 2: 3 fields under 2 headings"),
        ("name,gain,note\na,-97,\nb,-98,5,", "line 3: 4 fields under 3 headings"),
        ("name,gain\na,1\nb", "line 3: 1 field under 2 headings"),
        ('name,gain\n"a,1\nb,2', "line 2: a quotation mark"),
        ('name,gain\na,"1\n2"', "line 2: .* is not a number"),
        ("name,gain\nSönô,1\n".encode() + b"S\xf6n\xc3\xb4,2", "line 3: a byte of another"),
        ("name,gain\na,10²", "is not a number"),
        ("name,gain\na,1e999", "is out of range"),
        ("name,gain,Gain dB\na,1,2", "line 1: 'gain' and 'Gain dB' could both be gain_db"),
        ("Title\nname,loss\na,1", "line 2: no column is named 'gain_db' or 'gain'"),
        ("name,gain\n\n", "no rows below the header"),
        (" \n", "it is empty"),
        ("name,gain\nsome name,1\0", "line 2: the file is damaged: it has 1 NUL byte"),
        (b"PK\x03\x04", "it is a zip archive"),
        (gzip.compress(b"name,gain\na,1\n")[:-6], "gzip data is damaged"),
        ("name,gain\na,1".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(path, content, message):
    with pytest.raises(FileError, match=message):
        read(path, content)


@pytest.mark.parametrize(
    ("name", "page"), [("Störung", "cp1252"), ("Помехи в зале", "cp1251"), ("干渉の測定", "cp932")]
)
def test_a_windows_code_page_is_read_and_named_in_a_warning(path, caplog, name, page):
    assert read(path, f"name;gain\n{name};-1,5\n".encode(page)) == ([name], [-1.5])
    assert f"read as {page}" in caplog.text


def test_a_title_is_counted_in_a_warning(path, caplog):
    read(path, "Lab 3\nMonday\n\nname,gain\na,1")
    assert "skipped 2 lines above the data: 'Lab 3'" in caplog.text


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_packed_or_not(path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    path.write_bytes(pack(b"a" * 1000))
    assert len(read_text(path)) == 1000
    path.write_bytes(pack(b"a" * 1001))
    with pytest.raises(FileError, match="the limit"):
        read_text(path)


@pytest.mark.parametrize(
    "body", ["\n" * detection.MAX_LINES, "," * 100_001], ids=["lines", "length"]
)
def test_too_many_lines_or_too_long_a_line_is_refused(path, body):
    with pytest.raises(FileError, match="the limit"):
        read(path, f"name,gain\n{body}")


def test_a_missing_file_is_an_error_that_can_cross_processes(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv: cannot be read") as caught:
        read_text(tmp_path / "absent.csv")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
