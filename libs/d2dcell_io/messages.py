"""Errors and warnings about a user's file, and how its text is quoted in them."""

import logging
from collections.abc import Hashable, Sequence
from functools import lru_cache
from pathlib import Path

from d2dcell_io.sources import InMemoryTable, Source, source_version


class FileError(ValueError):
    """A file or table that is wrong or ambiguous. `cause` says why, and how to fix it."""

    def __init__(self, path: Source, cause: str, line: int | None = None) -> None:
        super().__init__(path, cause, line)  # Pickling needs all three arguments.
        self.path, self.cause, self.line = path, cause, line

    def __str__(self) -> str:
        if self.line is None:
            return escaped(f"{self.path}: {self.cause}")
        return escaped(f"{self.path}, {line_name(self.path, self.line)}: {self.cause}")


def warn(source: Source, message: str) -> None:
    """Log what was skipped or assumed in reading a file. It is repeated if the file changes."""
    location = None if isinstance(source, InMemoryTable) else Path(source).absolute()
    _warn_once(escaped(f"{source}: {message}"), (location, source_version(source)))


@lru_cache(maxsize=1024)
def _warn_once(message: str, cache_key: Hashable) -> None:
    logging.getLogger("d2dcell").warning("%s", message)


def line_name(source: Source, line: int) -> str:
    """`line 3` of a file, or `row 3` of a table in memory, whose rows count from 0."""
    return f"row {line}" if isinstance(source, InMemoryTable) else f"line {line}"


def escaped(text: str) -> str:
    """The text with every character escaped that a terminal would act on."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def counted(number: int, noun: str) -> str:
    """`1 line`, `2 lines`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """A user's text for a message: shortened, in quotes, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def quoted_list(names: Sequence[str], most: int = 8) -> str:
    """The first few names, each in quotes."""
    listed = ", ".join(map(quoted, names[:most]))
    return f"{listed}, ..." if len(names) > most else listed
