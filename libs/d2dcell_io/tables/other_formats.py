"""Refusing a file of another format before it is parsed, with a way to turn it into a table."""

from contextlib import suppress
from pathlib import Path

from d2dcell_io.arrays import read_arrays
from d2dcell_io.formats import MATLAB, NPY, NPZ, Format, binary_format, text_format
from d2dcell_io.messages import FileError, quoted, quoted_list
from d2dcell_io.text import decode


def table_text(path: Path, data: bytes, expected: str, array_hint: str = "") -> str:
    """The text in `data`, unless it is known not to be a table.

    For the error, `expected` is a sentence that says what the reader needs, and `array_hint` says
    how to get there from a matrix.
    """
    refuse_binary_format(path, data, expected, array_hint)
    text = decode(path, data)
    refuse_text_format(path, text, expected)
    return text


def refuse_binary_format(path: Path, data: bytes, expected: str, array_hint: str = "") -> None:
    if found := binary_format(data):
        if found in (MATLAB, NPY, NPZ):
            found = _with_loader_for_arrays(found, path, data)
            expected = f"{expected}. {array_hint}".removesuffix(". ")
        raise format_error(path, found, expected)


def refuse_text_format(path: Path, text: str, expected: str) -> None:
    if found := text_format(path, text):
        raise format_error(path, found, expected)


def format_error(path: Path, found: Format, expected: str) -> FileError:
    """The error that names a format and says how to convert it."""
    sentences = [f"it is {found.name}, which is not read here"]
    if found.loader:
        loader = found.loader.replace("FILE", repr(str(path)))
        converted = path.with_name(f"{path.stem}-converted.csv")
        sentences.append(
            f"Load it in Python with `{loader}`. Pass that DataFrame in place of the path, "
            f"or save it with `.to_csv({str(converted)!r}, index=False)`"
        )
    return FileError(path, ". ".join(filter(None, [*sentences, found.fix, expected])))


def _with_loader_for_arrays(found: Format, path: Path, data: bytes) -> Format:
    """The loader depends on whether the file holds one matrix, or a variable for each column."""
    arrays = {}
    with suppress(FileError):  # Without the shapes, the advice is only less exact.
        arrays = read_arrays(path, data) or {}
    arrays = {name: array.squeeze() for name, array in arrays.items() if array.size > 1}
    load = "scipy.io.loadmat(FILE, squeeze_me=True)" if found == MATLAB else "numpy.load(FILE)"
    if len(arrays) == 1 and next(iter(arrays.values())).ndim == 2:
        ((name, matrix),) = arrays.items()
        variable = "" if found == NPY else f"[{quoted(name)}]"
        loader = f"pandas.DataFrame({load}{variable}, columns=NAMES)"
        names = f"NAMES is a list of names for its {matrix.shape[1]} columns"
    elif found == NPY or (found == MATLAB and not arrays):
        return found
    else:
        loader = f"pandas.DataFrame({{name: {load}[name] for name in NAMES}})"
        names = "NAMES is a list of the variables that are columns"
        if arrays:
            names += f", such as {quoted_list(list(arrays))}"
    return Format(found.name, loader, ". ".join(filter(None, [names, found.fix])))
