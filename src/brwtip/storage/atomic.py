"""Files appear whole or not at all."""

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
    """Fail now rather than after the work."""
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
    """A private temporary name, synced and renamed to `path` if the block succeeds."""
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
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8")
