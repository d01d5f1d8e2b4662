"""From a path to text: the size limit, gzip, encodings and line ends."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path

from d2dcell_io.messages import FileError as FileError
from d2dcell_io.messages import counted as counted
from d2dcell_io.messages import escaped
from d2dcell_io.messages import quoted as quoted
from d2dcell_io.messages import warn as warn
from d2dcell_io.sources import InMemoryTable, Source, source_version

shown, edition = escaped, source_version  # Former names.

MAX_BYTES = 64 * 2**20
"""The largest file that is read, both on disk and unpacked."""

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949", "cp950"]
_TELLS_A_PAGE = re.compile(rb"[^\0-\x7f\xb0\xb5]")  # A lone ° or µ would pass for half a syllable.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def too_large(path: Path) -> FileError:
    """The error for a file beyond `MAX_BYTES`."""
    return FileError(
        path, f"it holds more than {MAX_BYTES // 2**20} MiB, the limit; keep the part you need"
    )


def suffix(path: Path) -> str:
    """The suffix of a file's name, in lower case and without `.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def content_digest(source: Source) -> str:
    """The SHA-256 of a file's unpacked content, or of a table in memory."""
    if isinstance(source, InMemoryTable):
        return source.digest
    return _file_digest(source, source_version(source))


@lru_cache(maxsize=64)
def _file_digest(path: Path, version: Hashable) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped, whatever its name."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror}); check the path") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        try:
            with gzip.open(io.BytesIO(data)) as unpacked:
                data = unpacked.read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(path, f"the gzip data is damaged ({error}); copy it again") from None
    if len(data) > MAX_BYTES:
        raise too_large(path)
    return data


def read_text(path: Path) -> str:
    """A file's text, without its byte-order mark and with every line end as `\\n`."""
    return decode(path, read_bytes(path))


def decode(path: Path, data: bytes) -> str:
    """The text in `data`, which was read from `path`."""
    if data.startswith(_WORKBOOKS):
        raise FileError(path, "it is a workbook or an archive, not text; save the sheet as CSV")
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in data:
            raise FileError(path, "it is not text, or is cut short; save it as UTF-8") from None
        text = _decode_code_page(path, data.removeprefix(codecs.BOM_UTF8))
    # Files joined with `cat` keep a mark at each seam.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileError(path, "a NUL byte, which text never holds; save it as UTF-8 text", line)
    return text


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return "utf-8"


def _decode_code_page(path: Path, data: bytes) -> str:
    """Digits and separators are alike in all code pages, so a wrong guess garbles names only."""
    from charset_normalizer import from_bytes

    # In a file that is mostly UTF-8, though, any guess would split one name into two.
    as_utf8 = data.decode(errors="replace")
    strays = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) > 2 * strays:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise FileError(path, "a byte of another encoding in UTF-8 text; retype it", line)

    telling = b"\n".join(filter(_TELLS_A_PAGE.search, data[: 2**20].splitlines()))
    guesses = sorted(
        from_bytes(telling, cp_isolation=_CODE_PAGES),
        # A few letters often fit several pages equally well; the Western one is the likeliest.
        key=lambda guess: (guess.chaos, "cp1252" not in guess.could_be_from_charset),
    )
    pages = guesses[0].could_be_from_charset if guesses else []
    encoding = next((page for page in _CODE_PAGES if page in pages), "cp1252")
    warn(path, f"not UTF-8, so read as {encoding}; if names look wrong, save it as UTF-8")
    return data.decode(encoding, errors="backslashreplace")
