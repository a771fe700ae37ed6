"""Where compiled kernels are kept between runs.

Numba's own cache goes by the time and the line numbers of a kernel's file, and so misses an edit to
a helper in another file, but recompiles after a new comment. It also shares one index between
processes, and trusts what it reads. Here each compiled kernel is one file, named after all that it
was made from, and with a checksum. Trouble with the cache costs time, and never stops a run.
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

_CHECKSUM_BYTES = 32
# Settings of numba that differ between nodes, and leave a kernel as it is. Any other counts.
_NOT_COMPILED_IN = re.compile(r"CACHE|THREAD|CUDA|COLOR|WARNING")
_said: set[str] = set()


def say_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        sys.stderr.write(message + "\n")


def _compiler_settings() -> list[tuple[str, str]]:
    """Return numba's settings, such as those of NUMBA_OPT and NUMBA_BOUNDSCHECK."""
    return sorted(
        (name, repr(value))
        for name, value in vars(numba.config).items()
        if name.isupper() and not _NOT_COMPILED_IN.search(name)
    )


class KernelCache(NullCache):
    """Of one function, with the methods that numba calls."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._module, self._name = function.__module__, function.__qualname__
        self._folder = folder

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = [sys.version, *(tool.__version__ for tool in (numba, llvmlite, numpy))]
        machine = codegen.magic_tuple(), _compiler_settings()
        made_from = module_digest(self._module), str(signature), versions, machine
        digest = hashlib.sha256(repr(made_from).encode()).hexdigest()[:24]
        return self._folder / f"{self._module}.{self._name}-{digest}"

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            say_once(f"warning: damaged kernels in {self._folder} are being compiled again")
            return None
        # Numba's own cache first loads all that it needs to compile, a quarter of a job's start.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        path, content = self._path(signature, compiled.codegen), dumps(compiled._reduce())
        draft = path.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except OSError as error:
            say_once(
                f"warning: cannot keep compiled kernels in {self._folder}: {error.strerror}; every "
                "run compiles them anew until that is mended, or NUMBA_CACHE_DIR is another folder"
            )
        finally:
            with suppress(OSError):
                draft.unlink()
