import tracemalloc

import numpy as np
import pytest
import scipy.io

from d2dcell.files.problems import read_problems
from d2dcell_io import FileError, text

RATES = np.arange(24.0).reshape(4, 2, 3)
STACK = {"rates": RATES, "weights": RATES + 1, "budgets": RATES[..., 0] + 2, "k": [1, 2, 3, 2]}


def savemat(path, **arrays):
    scipy.io.savemat(path, arrays)


def savez_by_columns(path, **arrays):
    np.savez(path, **arrays | {"rates": np.asfortranarray(arrays["rates"])})


@pytest.mark.parametrize("k", [2, [1, 2, 3, 2]])
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed, savez_by_columns, savemat])
def test_a_stack_gives_its_problems_in_order(tmp_path, save, k):
    path = tmp_path / ("stack.mat" if save is savemat else "stack.npz")
    save(path, **STACK | {"k": k, "sum_rate": np.zeros(4), "settings": "text"})
    stack = read_problems(path)
    assert len(stack) == 4
    for name, expected in (STACK | {"k": np.broadcast_to(k, 4)}).items():
        assert np.array_equal([getattr(stored.problem, name) for stored in stack], expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budgets": np.ones((2, 4))}, r"budgets has shape \(2, 4\), .* need \(4, 2\)"),
        ({"k": [1, 2]}, "k has shape"),
        ({"k": [1, 1, 0, 1]}, "problem 3: k is 0"),
        ({"weights": np.array([None])}, "never a pickle"),
        ({name: np.array(array)[:0] for name, array in STACK.items()}, "holds no problem"),
    ],
)
def test_a_wrong_stack_is_refused(tmp_path, changes, message):
    np.savez(tmp_path / "stack.npz", **STACK | changes)
    with pytest.raises(FileError, match=message):
        list(read_problems(tmp_path / "stack.npz"))


def test_a_damaged_stack_is_refused(tmp_path):
    np.savez(path := tmp_path / "stack.npz", **STACK)
    path.write_bytes(path.read_bytes().replace(np.float64(23).tobytes(), bytes(8), 1))
    with pytest.raises(FileError, match="it is damaged"):
        list(read_problems(path))


def test_a_stack_beyond_the_limit_on_files_is_read_in_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    ones = np.ones((200, 20, 100))
    np.savez(tmp_path / "stack.npz", rates=ones, weights=ones, budgets=ones[..., 0], k=1)
    tracemalloc.start()
    total = sum(stored.problem.rates.sum() for stored in read_problems(tmp_path / "stack.npz"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert total == ones.size
    assert peak < ones.nbytes / 4
