"""Problems from a file of any of the formats, told apart by content."""

import re
from pathlib import Path

from d2dcell.files.json_problems import parse_json
from d2dcell.files.mat import read_mat
from d2dcell.files.npz import read_npz
from d2dcell.files.orlib import parse_orlib
from d2dcell.files.rate_table import parse_rate_table
from d2dcell.files.stored import StoredProblem, problem_of
from d2dcell_protocol.files import FileError
from d2dcell_protocol.files.text import decode, read_bytes


def read_problems(path: Path, k: int | None = None) -> list[StoredProblem]:
    """Every problem in a file, checked. `k` overrides the file's own."""
    data = read_bytes(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if data.startswith(b"\x93NUMPY"):
        cause = "a .npy file holds one array; save rates, weights, budgets and k with numpy.savez"
        raise FileError(path, cause)
    if suffix == ".npz" or (data.startswith(b"PK\x03\x04") and b".npy" in data[:100]):
        return [StoredProblem(problem_of(path, read_npz(path, data), k))]
    if suffix == ".mat" or re.match(rb"MATLAB [0-9.]+ MAT-file", data):
        return [StoredProblem(problem_of(path, read_mat(path, data), k))]

    text = decode(path, data)
    if suffix in (".json", ".jsonl") or re.match(r"\s*(\[\s*)?\{", text):
        return parse_json(path, text, k)
    if suffix not in (".csv", ".tsv") and re.match(r"\s*[0-9]+\s+[0-9]", text):
        return parse_orlib(path, text, k)
    return [parse_rate_table(path, text, k)]
