"""Atomic writes: a file is written as a draft beside its path, and renamed once it is whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, TextIO, overload


@overload
def replacing(path: Path, mode: Literal["w"] = "w") -> AbstractContextManager[TextIO]: ...
@overload
def replacing(path: Path, mode: Literal["wb"]) -> AbstractContextManager[BinaryIO]: ...
def replacing(path: Path, mode: str = "w") -> AbstractContextManager[Any]:
    """A file to write. If the block fails, or the disk fills, what was at `path` is still there.

    Text is UTF-8, with line ends as they are written. A link is followed, and a pipe or a device
    is written directly.
    """
    return _replacing(path, mode)


@contextmanager
def _replacing(path: Path, mode: str) -> Iterator[IO[Any]]:
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    if path.exists() and not path.is_file():
        with path.open(mode, **options) as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}")
    try:
        if target.exists() and not os.access(target, os.W_OK):  # A rename would ignore that.
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        with draft.open(mode, **options) as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
