"""The HDF5 container that all of brwtip's .h5 files share. See docs/formats.md, "The container".

Beside its arrays, every file has a *kind* (such as "table" or "ensemble"), a format version, the
*parameters* that would reproduce it, and its *provenance*: the software, command, date and CPU time
that made it.

A file also has a checksum, in its *user block*: the first bytes, which HDF5 leaves to the program
that writes the file. So damage is found before HDF5 parses a byte.

The other modules of storage/ open files with `writing` and `reading`. `save_record` and
`load_record` write and read a whole file at once.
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

if TYPE_CHECKING:  # Planning a study opens no file, and h5py is slow to import.
    import h5py

FORMAT_VERSION = 1
_USER_BLOCK_BYTES = 512
_MAGIC = b"brwtip sha256 "  # the start of the user block; the checksum follows
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"  # the first bytes of HDF5's own data
# HDF5 sets this byte, counted from the end of the user block, to 1 while a program has the file
# open for writing. That is no damage, so the checksum reads it as 0.
_OPEN_FLAG_OFFSET = 20
_MAX_COMMAND_LENGTH = 2000  # characters of the command line that the provenance keeps


def _expected_user_block(file: BinaryIO) -> bytes:
    """Return the user block that the file must start with: the checksum of all that follows."""
    file.seek(_USER_BLOCK_BYTES)
    before_flag = file.read(_OPEN_FLAG_OFFSET)
    open_flag = file.read(1)
    hasher = hashlib.sha256(before_flag + open_flag.replace(b"\1", b"\0"))
    checksum = hashlib.file_digest(file, lambda: hasher).hexdigest()  # type: ignore[arg-type]
    return (_MAGIC + checksum.encode() + b"\n").ljust(_USER_BLOCK_BYTES, b"\0")


@cache
def _software_and_command() -> dict[str, Any]:
    """Return the part of the provenance that is the same for every file of this process."""
    command = shlex.join(sys.argv)
    if len(command) > _MAX_COMMAND_LENGTH:
        command = command[:_MAX_COMMAND_LENGTH] + " [...]"
    return {
        "versions": {name: version(name) for name in ("brwtip", "numpy", "numba", "scipy", "h5py")},
        "source": source_digest(),
        "platform": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "command": command,
    }


def peak_megabytes(usage: resource.struct_rusage) -> float:
    """Return the peak resident memory in MiB. macOS reports it in bytes, and Linux in KiB."""
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def provenance(cpu_seconds: float | None = None) -> dict[str, Any]:
    """Return the provenance for a file that is written now.

    The CPU time is all that this process has used, unless `cpu_seconds` is given.
    """
    return _software_and_command() | {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "cpu_seconds": time.process_time() if cpu_seconds is None else cpu_seconds,
        "peak_memory_mb": peak_megabytes(resource.getrusage(resource.RUSAGE_SELF)),
    }


@contextmanager
def writing(
    path: Path, kind: str, parameters: dict[str, Any], origin: dict[str, Any]
) -> Iterator["h5py.File"]:
    """Yield a new HDF5 file for the caller to fill. `origin` is its provenance.

    When the block ends, the checksum is added, and only then does the file appear at `path`.
    """
    import h5py

    # h5py is given a Python file and not a path. Then a full disk raises a plain OSError, and HDF5
    # takes no lock.
    with atomic_write(path) as draft, draft.open("w+b") as raw:
        with h5py.File(raw, "w", userblock_size=_USER_BLOCK_BYTES) as file:
            file.attrs.update(kind=kind, format_version=FORMAT_VERSION)
            file.attrs.update(parameters=json.dumps(parameters), provenance=json.dumps(origin))
            yield file
        block = _expected_user_block(raw)
        raw.seek(0)
        raw.write(block)


def _describe_fault(start: bytes) -> str:
    """Return what is wrong with a file that has no valid checksum, judged by its first bytes.

    The words follow the file's name in an error message. They tell a file of ours that is damaged
    from one that was never ours.
    """
    if start.startswith(_MAGIC):
        return "is damaged: its checksum is wrong"
    is_cut_short = len(start) < len(_MAGIC) and _MAGIC.startswith(start)
    is_wiped = not start[:_USER_BLOCK_BYTES].strip(b"\0")
    has_part_of_magic = any(word in start[: len(_MAGIC)] for word in _MAGIC.split())
    if is_cut_short or is_wiped or has_part_of_magic:
        return "is damaged: it has no brwtip header" if start else "is empty"
    if _HDF5_SIGNATURE in start:
        return "is an HDF5 file, but has no brwtip header; brwtip reads only its own files"
    return "is not an HDF5 file, so brwtip cannot read it"


def check_intact(path: Path) -> None:
    """Raise DamagedFileError unless the file starts with the right checksum of its content."""
    try:
        with path.open("rb") as raw:
            start = raw.read(_USER_BLOCK_BYTES + len(_HDF5_SIGNATURE))
            if start.startswith(_MAGIC) and start[:_USER_BLOCK_BYTES] == _expected_user_block(raw):
                return
    except OSError as error:
        raise BrwtipError(f"cannot read {path}: {error.strerror}") from None
    message = f"{path} {_describe_fault(start)}"
    if path.suffix == ".h5":
        message += ". If a study made it, run `brwtip status --repair`, then snakemake"
    raise DamagedFileError(message)


@contextmanager
def reading(path: Path, *kinds: str, verify: bool = True) -> Iterator["h5py.File"]:
    """Yield an HDF5 file, open for reading. It must be of one of the `kinds`, if any are named.

    Pass `verify=False` only if the file's checksum has already been checked.
    """
    import h5py

    if verify:
        check_intact(path)
    # h5py is given a Python file and not a path. Then HDF5 takes no lock, and the user may have the
    # same file open in h5py.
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
    """Return the mapping that an attribute of the file holds as JSON text."""
    return dict(json.loads(file.attrs[name]))


def describe_differences(wanted: dict[str, Any], found: dict[str, Any]) -> str:
    """Return in words how the parameters that were found differ from those that are wanted.

    This is for data that are known not to match. So if all parameters are equal, the cause must be
    the revision of the algorithm.
    """
    changed = [
        f"{key} is {found.get(key)}, not {wanted.get(key)}"
        for key in wanted | found
        if found.get(key) != wanted.get(key)
    ]
    return "; ".join(changed) or "it comes from another revision of the algorithm"


class Record(NamedTuple):
    """The content of one file, read into memory."""

    parameters: dict[str, Any]  # the keywords that reproduce the file
    provenance: dict[str, Any]  # the software, command, date and CPU time that made the file
    arrays: Columns  # the datasets, by name
    kind: str  # what the file holds, such as "table", "ensemble" or "exact"
    attributes: dict[str, Any]  # the HDF5 attributes other than parameters, provenance and kind


def save_record(path: Path, kind: str, parameters: dict[str, Any], arrays: Columns) -> None:
    """Write a file with one dataset for each array, and with this process's provenance."""
    with writing(path, kind, parameters, provenance()) as file:
        file.update(arrays)


def load_record(path: Path, *kinds: str, only: list[str] | None = None) -> Record:
    """Return the content of any of brwtip's HDF5 files: all its datasets, or `only` those named.

    The checksum is verified. The file must be of one of the `kinds`, if any are named.
    """
    with reading(path, *kinds) as file:
        arrays = {name: file[name][()] for name in only or file}
        parameters = json_attribute(file, "parameters")
        origin = json_attribute(file, "provenance")
        attributes = {
            name: value
            for name, value in file.attrs.items()
            if name not in ("parameters", "provenance", "kind")
        }
        return Record(parameters, origin, arrays, file.attrs["kind"], attributes)
