"""The HDF5 container: a kind, a format version, provenance, and a checksum of the whole file.

The checksum sits in the user block, so damage is found before HDF5 parses a byte.
"""

import hashlib
import json
import platform
import resource
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from brwtip.storage.atomic import atomic_write
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError, DamagedFileError
from brwtip.support.source import source_digest

if TYPE_CHECKING:  # planning a study opens no file, and h5py is slow to import
    import h5py

FORMAT_VERSION = 1
_BLOCK = 512
_MAGIC = b"brwtip sha256 "
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OPEN_FLAG = 20  # HDF5 sets this byte to 1 while a program has the file open for writing
_MAX_COMMAND = 2000


def _user_block(file: BinaryIO) -> bytes:
    """Return the block that an intact file starts with, which holds the checksum of the rest."""
    file.seek(_BLOCK)
    before, flag = file.read(_OPEN_FLAG), file.read(1)
    start = hashlib.sha256(before + flag.replace(b"\1", b"\0"))
    checksum = hashlib.file_digest(file, lambda: start).hexdigest()  # type: ignore[arg-type]
    return (_MAGIC + checksum.encode() + b"\n").ljust(_BLOCK, b"\0")


@cache
def _origin() -> dict[str, Any]:
    command = shlex.join(sys.argv)
    return {
        "versions": {name: version(name) for name in ("brwtip", "numpy", "numba", "scipy", "h5py")},
        "source": source_digest(),
        "platform": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "command": command if len(command) <= _MAX_COMMAND else command[:_MAX_COMMAND] + " [...]",
    }


def megabytes_of(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def provenance(cpu_seconds: float | None = None) -> dict[str, Any]:
    return _origin() | {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "cpu_seconds": time.process_time() if cpu_seconds is None else cpu_seconds,
        "peak_memory_mb": megabytes_of(resource.getrusage(resource.RUSAGE_SELF)),
    }


@contextmanager
def writing(
    path: Path, kind: str, parameters: dict[str, Any], origin: dict[str, Any]
) -> Iterator["h5py.File"]:
    import h5py

    # Through a Python file, a full disk raises a plain OSError and no lock is ever taken.
    with atomic_write(path) as draft, draft.open("w+b") as raw:
        with h5py.File(raw, "w", userblock_size=_BLOCK) as file:
            file.attrs.update(kind=kind, format_version=FORMAT_VERSION)
            file.attrs.update(parameters=json.dumps(parameters), provenance=json.dumps(origin))
            yield file
        block = _user_block(raw)
        raw.seek(0)
        raw.write(block)


def _fault_of(start: bytes) -> str:
    """Of a file that begins so, and does not match a checksum."""
    if start.startswith(_MAGIC):
        return "is damaged: its checksum is wrong"
    is_cut_short = len(start) < len(_MAGIC) and _MAGIC.startswith(start)
    is_wiped = not start[:_BLOCK].strip(b"\0")
    if is_cut_short or is_wiped or any(word in start[: len(_MAGIC)] for word in _MAGIC.split()):
        return "is damaged: it has no brwtip header" if start else "is empty"
    if _HDF5_SIGNATURE in start:
        return "is an HDF5 file, but has no brwtip header; brwtip reads only its own files"
    return "is not an HDF5 file, and so none of brwtip's"


def check_intact(path: Path) -> None:
    try:
        with path.open("rb") as raw:
            start = raw.read(_BLOCK + len(_HDF5_SIGNATURE))
            if start.startswith(_MAGIC) and start[:_BLOCK] == _user_block(raw):
                return
    except OSError as error:
        raise BrwtipError(f"cannot read {path}: {error.strerror}") from None
    advice = ". If a study made it, run `brwtip status --repair`, then snakemake"
    raise DamagedFileError(f"{path} {_fault_of(start)}{advice * (path.suffix == '.h5')}")


@contextmanager
def reading(path: Path, *kinds: str, verify: bool = True) -> Iterator["h5py.File"]:
    """A file of one of these kinds, or of any if none is named."""
    import h5py

    if verify:
        check_intact(path)
    # Through a Python file no lock is taken, and the user may have the same file open in h5py.
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        if kinds and file.attrs["kind"] not in kinds:
            raise BrwtipError(f"{path} is of kind {file.attrs['kind']!r}, not {kinds[0]!r}")
        if file.attrs["format_version"] > FORMAT_VERSION:
            raise BrwtipError(
                f"{path} has format version {file.attrs['format_version']}; this brwtip reads "
                f"up to {FORMAT_VERSION}, so upgrade it"
            )
        yield file


def json_attribute(file: "h5py.File", name: str) -> dict[str, Any]:
    return dict(json.loads(file.attrs[name]))


def differences(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    """Which parameters differ, in words."""
    pairs = {key: (theirs.get(key), ours.get(key)) for key in ours | theirs}
    changed = [
        f"{key} is {was}, not {wanted}" for key, (was, wanted) in pairs.items() if was != wanted
    ]
    return "; ".join(changed) or "it comes from another revision of the algorithm"


class Record(NamedTuple):
    parameters: dict[str, Any]
    provenance: dict[str, Any]
    arrays: Columns
    kind: str
    attributes: dict[str, Any]  # the further ones


def save_record(path: Path, kind: str, parameters: dict[str, Any], arrays: Columns) -> None:
    with writing(path, kind, parameters, provenance()) as file:
        file.update(arrays)


def load_record(path: Path, *kinds: str, only: list[str] | None = None) -> Record:
    """Any of our files can be read so: all its datasets, or `only` some."""
    with reading(path, *kinds) as file:
        arrays = {name: file[name][()] for name in only or file}
        texts = {name: json_attribute(file, name) for name in ("parameters", "provenance")}
        further = {name: value for name, value in file.attrs.items() if name not in texts}
        return Record(
            texts["parameters"], texts["provenance"], arrays, further.pop("kind"), further
        )
