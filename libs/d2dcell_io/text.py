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

from d2dcell_io.formats import binary_format
from d2dcell_io.messages import FileError, counted, warn
from d2dcell_io.sources import InMemoryTable, Source, source_version

MAX_BYTES = 64 * 2**20
"""The largest file that is read, both on disk and unpacked."""

# The little-endian byte-order mark of UTF-32 starts with that of UTF-16, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949", "cp950"]
# A lone ° or µ says nothing of the code page, and could be taken for half of an Asian character.
_CODE_PAGE_EVIDENCE = re.compile(rb"[^\0-\x7f\xb0\xb5]")
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")
_IN_MEMORY_DESCRIPTION = re.compile(r"<\w+ [0-9]+x[0-9]+ [0-9a-f]+>")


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
    if _IN_MEMORY_DESCRIPTION.fullmatch(Path(path).name):
        raise FileError(path, "this only describes a table that was in memory; pass it again")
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
    if found := binary_format(data):
        raise FileError(path, f"it is {found.name}, and not text; give a text file")
    if data and not data.strip(b"\0"):
        raise FileError(path, "it is damaged: it holds only NUL bytes; write or copy it again")
    encoding = _unicode_encoding(data)
    if encoding == "utf-8" and b"\0" in data and _CONTROL_BYTES.search(data[:1000]):
        raise FileError(
            path,
            "it is binary data of an unknown format; export it as text, such as CSV, "
            "from the program that wrote it",
        )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            cause = f"it starts as {encoding.upper()} text, but is damaged or cut short"
            raise FileError(path, f"{cause}; write or copy it again") from None
        _refuse_nul_bytes(path, data.decode("latin-1"))
        text = _decode_code_page(path, data.removeprefix(codecs.BOM_UTF8))
    # Files that were joined with `cat` keep a byte-order mark where each of them began.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    _refuse_nul_bytes(path, text)
    return text


def _refuse_nul_bytes(path: Path, text: str) -> None:
    """A crash, a full disk or two writers at once leave NUL bytes in a text file."""
    if "\0" not in text:
        return
    line = text.count("\n", 0, text.index("\0")) + 1
    fix = "write it again, or keep only the lines above this one"
    if text.lstrip().startswith("<"):
        fix += " and close the XML elements that are then open"
    nul_bytes = counted(text.count("\0"), "NUL byte")
    raise FileError(path, f"the file is damaged: it has {nul_bytes}, first here; {fix}", line)


def _unicode_encoding(data: bytes) -> str:
    for byte_order_mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(byte_order_mark):
            return encoding
    # Without a byte-order mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = data[:200:2], data[1:200:2]
    for high_bytes, low_bytes, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if 2 * high_bytes.count(0) > len(high_bytes) and 2 * low_bytes.count(0) <= len(low_bytes):
            return encoding
    return "utf-8"


def _decode_code_page(path: Path, data: bytes) -> str:
    """Digits and separators are alike in all code pages, so a wrong guess garbles only names."""
    from charset_normalizer import from_bytes

    # In a file that is mostly UTF-8, any code page would give one name two spellings.
    as_utf8 = data.decode(errors="replace")
    invalid_count = as_utf8.count("\ufffd")
    non_ascii_count = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    if non_ascii_count > 2 * invalid_count:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise FileError(path, "a byte of another encoding in UTF-8 text; retype it", line)

    evidence = b"\n".join(filter(_CODE_PAGE_EVIDENCE.search, data[: 2**20].splitlines()))
    guesses = sorted(
        from_bytes(evidence, cp_isolation=_CODE_PAGES),
        # A few letters often fit several pages equally well. The Western one is the likeliest.
        key=lambda guess: (guess.chaos, "cp1252" not in guess.could_be_from_charset),
    )
    pages = guesses[0].could_be_from_charset if guesses else []
    encoding = next((page for page in _CODE_PAGES if page in pages), "cp1252")
    warn(path, f"not UTF-8, so read as {encoding}; if names look wrong, save it as UTF-8")
    return data.decode(encoding, errors="backslashreplace")
