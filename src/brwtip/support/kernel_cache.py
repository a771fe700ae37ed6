"""The cache on disk that keeps compiled kernels between runs. jit.py gives one to every kernel.

It replaces numba's own cache, which goes by the modification time and the line numbers of a
kernel's file. That cache misses an edit to a helper in another file, but recompiles after a new
comment. It also shares one index between processes, and trusts what it reads.

Here each compiled kernel is one file. The file's name holds a hash of everything that the kernel
was made from, and its content starts with a checksum. Trouble with the cache costs time, but never
stops a run.
"""

import hashlib
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from brwtip.support.source import module_digest

_CHECKSUM_BYTES = 32  # the length of a SHA-256 hash
# Numba's settings with these words in their names may differ between a cluster's nodes, and do not
# change a kernel. Every other setting is taken to change it.
_NOT_COMPILED_IN = re.compile(r"CACHE|THREAD|CUDA|COLOR|WARNING")
_said: set[str] = set()  # the messages that `say_once` has written


def say_once(message: str) -> None:
    """Write a message to standard error, unless this process has already written it."""
    if message not in _said:
        _said.add(message)
        sys.stderr.write(message + "\n")


def _compiler_settings() -> list[tuple[str, str]]:
    """Return numba's settings that may change a kernel, such as NUMBA_OPT and NUMBA_BOUNDSCHECK."""
    return sorted(
        (name, repr(value))
        for name, value in vars(numba.config).items()
        if name.isupper() and not _NOT_COMPILED_IN.search(name)
    )


class KernelCache(NullCache):
    """The cache of one kernel. Numba calls `load_overload` before it compiles, and then saves.

    In numba's words, a *signature* is the types of the arguments, and an *overload* is the kernel
    as compiled for one signature.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._module = function.__module__
        self._name = function.__qualname__
        self._folder = folder

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return the file for this signature, source, software, CPU and compiler settings."""
        versions = [sys.version, *(tool.__version__ for tool in (numba, llvmlite, numpy))]
        machine = codegen.magic_tuple(), _compiler_settings()
        made_from = module_digest(self._module), str(signature), versions, machine
        digest = hashlib.sha256(repr(made_from).encode()).hexdigest()[:24]
        return self._folder / f"{self._module}.{self._name}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        """Return the stored kernel, or None if it is missing or damaged and must be compiled."""
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            say_once(f"warning: damaged kernels in {self._folder} are being compiled again")
            return None
        # Only numba's runtime is set up. Numba's own cache would first load all that the compiler
        # needs, which takes a quarter of the time in which a job starts.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        """Store a compiled kernel. If that fails, warn and go on."""
        if compiled.library.has_dynamic_globals:
            # The code contains memory addresses, which are valid in this process alone.
            return
        path = self._path(signature, compiled.codegen)
        content = dumps(compiled._reduce())
        # The file is renamed once it is whole, so that no other process reads half of it.
        draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except OSError as error:
            say_once(
                f"warning: cannot keep compiled kernels in {self._folder}: {error.strerror}; every "
                "run compiles them again until you fix that, or set NUMBA_CACHE_DIR to another "
                "folder"
            )
        finally:
            with suppress(OSError):
                draft.unlink()
