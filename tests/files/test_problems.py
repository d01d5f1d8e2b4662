import csv
import gzip
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from d2dcell.allocation import solve
from d2dcell.files.problems import read_problems
from d2dcell_io import FileError
from d2dcell_io.arrays import mat, npy

FIELDS = {
    "rates": [[4, 1.5, 0], [2, 5, 3]],
    "weights": [[1, 2, 3], [4, 5, 6]],
    "budgets": [3, -0.5],
    "k": 2,
}
JSON = json.dumps(FIELDS)
HEADER = "subchannel,pair,rate,weight,budget,k\n"
CSV = HEADER + "1,a,2,4,-0.5,2\n1,b,5,5,,\n1,c,3,6,,\n0,a,4,1,3,\n0,b,1.5,2,3,\n0,c,0,3,3,2\n"


def as_npz(save=np.savez, **changes):
    save(file := io.BytesIO(), **FIELDS | changes)
    return file.getvalue()


def as_mat(fields=FIELDS, **options):
    scipy.io.savemat(file := io.BytesIO(), fields, **options)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(name, content, k=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problems(tmp_path / name, k)

    return read


def fields_of(stored):
    return {name: np.asarray(getattr(stored.problem, name)).tolist() for name in FIELDS}


WORKSPACE = {name: FIELDS[name] for name in ("weights", "budgets")} | {
    "rates": scipy.sparse.csc_array(FIELDS["rates"]),
    "K": 2.0,
    "notes": {"author": "x"},
}
SAME = {
    "clean.json": JSON,
    "utf16.json": json.dumps(FIELDS, indent=2).encode("utf-16"),
    "column.json": json.dumps(FIELDS | {"budgets": [[3], [-0.5]], "k": 2.0}),
    "json-without-a-suffix": JSON,
    "packed.json.gz": gzip.compress(JSON.encode()),
    "clean.npz": as_npz(),
    "column.npz": as_npz(np.savez_compressed, budgets=[[3], [-0.5]], other=np.array([None])),
    "row.mat": as_mat(),
    "column.MAT": as_mat(oned_as="column", do_compression=True),
    "workspace.mat": as_mat(WORKSPACE),
    "clean.csv": CSV,
    "excel.csv": ("Lab\n" + CSV.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_problem(read, name):
    assert [fields_of(stored) for stored in read(name, SAME[name])] == [FIELDS]


def test_or_library_text_holds_several_problems_with_no_limit_on_pairs(read):
    first, second = read("gap.txt", " 2\n 2 3\n4 1.5 0 2\n5 3 1 2 3 4 5 6\n3 -0.5\n1 1\n7 8 9\n")
    assert fields_of(first) == FIELDS | {"k": 3}
    assert fields_of(second) == {"rates": [[7]], "weights": [[8]], "budgets": [9], "k": 1}
    assert second.line == 6


@pytest.mark.parametrize("content", [f"{JSON}\n\n{JSON}\n", f"[{JSON}, {JSON}]"])
def test_json_lines_and_lists_hold_several_problems(read, content):
    assert [fields_of(stored) for stored in read("many.jsonl", content)] == [FIELDS] * 2


@pytest.mark.parametrize(("budgets", "shape"), [(9, (1, 2)), ([9, 9], (2, 1))])
def test_the_budgets_say_whether_a_flat_list_is_a_row_or_a_column(read, budgets, shape):
    flat = {"rates": [1, 2], "weights": [1, 2], "budgets": budgets, "k": 1}
    assert read("p.json", json.dumps(flat))[0].problem.rates.shape == shape


def test_a_row_left_out_of_a_table_has_no_rate_and_is_counted_in_a_warning(read, caplog):
    rows = "10,b,1,1,5\n9,a,2,1,5\n9.0,b,3,1,5\n"
    (stored,) = read("p.csv", HEADER.replace(",k", "") + rows, k=1)
    assert (stored.subchannels, stored.pairs) == (["9", "10"], ["b", "a"])
    assert stored.problem.rates.tolist() == [[3, 2], [1, 0]]
    assert "no row for 1 combination" in caplog.text


WRONG = {
    "line 2: not JSON at column": ("p.json", JSON + "\n{,}"),
    r"line 2: rates\[0\]\[1\] is true": ("p.jsonl", JSON + "\n" + JSON.replace("1.5", "true")),
    r'rates\[0\]\[1\] is "1.5"': ("p.json", JSON.replace("1.5", '"1.5"')),
    r"rates\[0\]\[1\] is nan": ("p.json", JSON.replace("1.5", "NaN")),
    "too large for a float": ("p.json", JSON.replace("1.5", "9" * 400)),
    "rows of rates differ in length": ("p.json", JSON.replace("1.5, ", "")),
    "unknown field 'K'": ("p.json", JSON.replace('"k"', '"K"')),
    "'k' is given twice": ("p.json", JSON.replace("{", '{"k": 1, ')),
    "nested too deeply": ("p.json", "[" * 100_000),
    "it has no k.*--k": ("p.json", json.dumps(FIELDS | {"k": None})),
    "k is 1.5": ("p.npz", as_npz(k=1.5)),
    "budgets have shape": ("p.npz", as_npz(budgets=[1, 2, 3])),
    "it has both k and K": ("p.npz", as_npz(K=1)),
    "it is damaged .*savez": ("p.npz", as_npz()[:-30]),
    "holds one array": ("p.npy", b"\x93NUMPY"),
    "it has no weights or budgets": ("p.mat", as_mat({"rates": 1})),
    "rates is not a matrix of real": ("p.mat", as_mat(FIELDS | {"rates": 1j})),
    "weights is not a matrix of real": ("p.mat", as_mat(FIELDS | {"weights": "text"})),
    "-v7": ("p.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM"),
    "line 8: the same subchannel and pair as on line 3": ("p.csv", CSV + "1,b,1,1,,\n"),
    "line 8: budget is '4' here but '3' on line 5": ("p.csv", CSV + "0,d,1,1,4,\n"),
    "line 8: k is '3' here but '2' on line 2": ("p.csv", CSV + "0,d,1,1,,3\n"),
    "line 8: subchannel '2' has no budget": ("p.csv", CSV + "2,a,1,1,,\n"),
    "line 8: rate 'n/a' is missing": ("p.csv", CSV + "0,d,n/a,1,,\n"),
    "line 8: weight '-90' is negative": ("p.csv", CSV + "0,d,1,-90,,\n"),
    "line 8: pair '' is missing": ("p.csv", CSV + "Total,,15.5,21,,\n"),
    "line 8: pair 'A' could be 'a' mistyped": ("p.csv", CSV + "0,A,1,1,,\n"),
    "3000 × 3000 is over": ("p.csv", HEADER + "".join(f"{n},{n},1,1,1,1\n" for n in range(3000))),
    "line 3: the file ends inside a problem": ("gap.txt", "1\n99999999 99999999\n1 2"),
    "line 4: numbers go on": ("gap.txt", "1\n1 1\n7 8 9\n1"),
    "line 2: 1.5 is not a count": ("gap.txt", "1\n1.5 1\n7 8 9"),
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_file_is_refused_with_its_cause(read, message):
    with pytest.raises(FileError, match=message):
        read(*WRONG[message])


def test_a_pickle_is_never_run(read, tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    with pytest.raises(FileError, match="never a pickle"):
        read("p.npz", as_npz(rates=np.array([Touch()])))
    assert not (tmp_path / "touched").exists()


def test_packed_arrays_are_bounded_when_unpacked(read, monkeypatch):
    zeros = np.zeros((2, 10_000))
    for module, name, content in [
        (npy, "p.npz", as_npz(np.savez_compressed, rates=zeros)),
        (mat, "p.mat", as_mat(FIELDS | {"rates": zeros}, do_compression=True)),
    ]:
        monkeypatch.setattr(module, "MAX_BYTES", 100_000)
        with pytest.raises(FileError, match="MiB, the limit"):
            read(name, content)


def test_a_huge_shape_is_refused_before_it_is_made(read):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive, archive.open("k.npy", "w") as npy:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(npy, header)
    sparse = as_mat(FIELDS | {"rates": scipy.sparse.csc_array((10**9, 2))})
    for name, content in ("p.npz", file.getvalue()), ("p.mat", sparse):
        with pytest.raises(FileError, match="entries, the limit"):
            read(name, content)


def test_a_damaged_byte_in_a_compressed_mat_file_never_gives_another_problem(read):
    clean = as_mat(WORKSPACE, do_compression=True)
    for position in range(128, len(clean)):
        try:
            (stored,) = read("p.mat", clean[:position] + b"\x13" + clean[position + 1 :])
        except FileError:
            continue
        assert fields_of(stored) == FIELDS


def test_a_mat_file_cut_short_anywhere_is_refused(read):
    clean = as_mat()
    for length in range(len(clean)):
        with pytest.raises(FileError):
            read("p.mat", clean[:length])


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
@pytest.mark.parametrize("name", ["testmatrix", "testsparse", "testminus"])
def test_files_that_matlab_wrote_read_as_scipy_reads_them(name, version):
    path = Path(scipy.io.matlab.__file__).parent / "tests" / "data" / f"{name}_{version}.mat"
    if not path.exists():
        pytest.skip("needs SciPy's own test files")
    expected = scipy.sparse.csc_array(scipy.io.loadmat(path)[name].astype(float)).toarray()
    assert np.array_equal(mat.read_mat(path, path.read_bytes(), lambda _: {0: name})[0], expected)


def test_or_library_problems_reach_their_published_optima(shared):
    with (shared / "data/orlib/optima.csv").open() as file:
        optima = [int(row["optimum"]) for row in csv.DictReader(file) if row["file"] == "gap1.txt"]
    problems = [stored.problem for stored in read_problems(shared / "data/orlib/gap1.txt")]
    assert [solve(p.rates, p.weights, p.budgets, p.k, "exact").sum_rate for p in problems] == optima


def test_budgets_that_could_all_be_dbm_get_a_warning(read, caplog):
    read("some.csv", CSV)
    assert "dBm" not in caplog.text
    read("all.csv", HEADER + "0,a,5,1e-12,-110,1")
    assert "every budget is negative" in caplog.text
