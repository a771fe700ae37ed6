"""Writing files so that they appear whole or not at all.

A job may be killed at any moment, and a study takes a file that exists for finished work. So
results are written under a temporary name, and renamed when they are complete.
"""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from brwtip.support.errors import BrwtipError


def _cannot_write(path: Path, error: OSError) -> BrwtipError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return BrwtipError(f"cannot write {path}: {cause}")


def check_writable(path: Path) -> None:
    """Create the folder of `path`, and raise an error if the file cannot be written there.

    Call this before a long computation, so as to fail before the work and not after it.
    """
    if path.is_dir():
        raise BrwtipError(f"cannot write {path}: it is a folder")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    if not os.access(path.parent, os.W_OK):
        raise BrwtipError(f"cannot write {path}: its folder is read-only")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename that file to `path` if the block succeeds.

    The temporary file is hidden, lies beside `path`, and is flushed to the disk before it is
    renamed. If the block fails it is removed, and an OSError becomes a BrwtipError.
    """
    check_writable(path)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(6)}.tmp")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Write a text file in UTF-8, whole or not at all."""
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8")
