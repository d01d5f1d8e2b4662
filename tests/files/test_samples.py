import numpy as np
import pytest

from d2dcell_io import FileError, read_samples


@pytest.fixture
def read(tmp_path):
    def read(content, column=None):
        (tmp_path / "noise.txt").write_text(content, encoding="utf-8")
        return read_samples(tmp_path / "noise.txt", column).tolist()

    return read


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("-98.125\n-97\n", None),
        ("-98,125 \n\n-97\n\n", None),
        ('Measured interference in dBm\n\n"-98,125"\n"-97"', None),
        ("Noise, lab 3\n-98.125\n# moved the antenna\n-97", None),
        ("-98.125;\n-97;\n;", None),
        ("time,Interference (dBm)\n0,\n1,-98.125\n2,-97", None),
        ("time,rssi\n0,-98.125\n1,\n2,-97", None),
        ("Roof\ntime;roof;cellar\n0;-98,125;-1\n1;-97;-2", "ROOF"),
        ("dBm place\n-98.125 roof\n-97 roof", None),
        ("dBm,place\n-98.125,roof\n-97,roof", None),
        ("roof\n-98,125\n-97", "roof"),
    ],
)
def test_samples_are_read_from_a_list_or_a_column(read, content, column):
    assert read(content, column) == [-98.125, -97]


def test_a_comma_under_two_headings_separates_two_values(read):
    assert read("dbm,channel\n-98,5\n-97,6") == [-98, -97]


def test_missing_samples_are_counted_in_a_warning(read, caplog):
    assert read("-\n-98\nn/a\n\n#N/A\n-97") == [-98, -97]
    assert "skipped 3 missing samples, first on line 1" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("-98\n-9x\n", "line 2: sample '-9x' is not a number"),
        ("-98 dBm\n-97\n", "line 2: 1 field under rows of 2"),
        ("-98\n#DIV/0!\n", "line 2: .* is not a number"),
        ("#DIV/0!\n-98\n", "line 1: .* is not a number"),
        ("-inf\n-98\n", "line 1: -inf stands far"),
        ("(98.5)\n(97)\n", "line 1: .* is not a number"),
        ("-98\n-999\n", "line 2: -999 stands far"),
        ("1e-10\n2e-10\n", "are linear, not decibels"),
        ("n/a\n-\n", "every sample is missing"),
        ("roof,cellar\n-98,5\n", "the columns are 1 'roof', 2 'cellar'"),
        ("rssi,noise_dbm\n-60,-98\n", "could both be"),
    ],
)
def test_doubtful_samples_are_refused(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_a_public_noise_trace_reads_as_numpy_reads_it(shared):
    path = shared / "data" / "meyer-heavy.txt"
    assert np.array_equal(read_samples(path), np.loadtxt(path))
