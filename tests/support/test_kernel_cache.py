"""Tests of the cache of compiled kernels, and of the digests of the source that name its files.

A kernel must be compiled again after any edit to code that it depends on, and after no edit to a
comment or a docstring. A damaged or unwritable cache must not stop a run.
"""

import ast
import importlib
import inspect
import io
import re
import resource
import shutil
import sys
import tokenize
import types
from pathlib import Path

import numba
import pytest

from brwtip.fkpp.rows import scales
from brwtip.support import kernel_cache
from brwtip.support.source import PACKAGE, files_behind, without_prose
from helpers import run

TRICKY = '''
def f(x="#", y='#\\''):  # "
    """A "doc"
    # string."""
    return """text # that
    counts""", f"{x}#"
'''


def tokens(code, prose=()):
    """Return each token's column and words, but no comments, and nothing on the lines `prose`."""
    empty = (tokenize.COMMENT, tokenize.NL, tokenize.NEWLINE, tokenize.INDENT, tokenize.DEDENT)
    found = tokenize.generate_tokens(io.StringIO(code).readline)
    return [
        (token.start[1], token.string.split())
        for token in found
        if token.type not in empty and token.start[0] not in prose
    ]


def test_the_digest_leaves_out_comments_and_docstrings_and_nothing_else():
    for code in [TRICKY, *(path.read_text() for path in PACKAGE.rglob("*.py"))]:
        statements = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Expr)]
        docstrings = {
            node.lineno for node in statements if isinstance(getattr(node.value, "value", 0), str)
        }
        assert tokens(without_prose(code)) == tokens(code, docstrings), code[:80]
    assert "# that" in without_prose(TRICKY)


@pytest.mark.slow
def test_only_an_edit_of_code_compiles_again(tmp_path):
    """A copy of the package is edited. The edit of code is in another file than the kernel."""
    shutil.copytree(PACKAGE, tmp_path / "brwtip")
    script = "from brwtip.fkpp.rows import scales; scales(0.0, 1.0, 3)"

    def compiles(name, old, new):
        path = tmp_path / "brwtip" / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return "compiling" in run(sys.executable, "-c", script, cwd=tmp_path, env=env).stderr

    assert compiles("fkpp/rows.py", "", "")
    opening = scales.py_func.__doc__.splitlines()[0]
    assert not compiles("fkpp/rows.py", f'"""{opening}', f'# new\n\n    """Other.\n\n{opening}')
    assert compiles("fkpp/frame.py", "2**62", "2**61")


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Return a function that calls a kernel as a new process would, and says if it was cached."""
    monkeypatch.setattr(kernel_cache, "_said", set())

    def from_the_cache():
        kernel = numba.njit(scales.py_func)
        kernel._cache = kernel_cache.KernelCache(scales.py_func, tmp_path / "cache")
        assert kernel(0.0, 0.0, 2).tolist() == [1, 1]
        return bool(kernel.stats.cache_hits)

    return from_the_cache


def test_a_damaged_kernel_is_compiled_again_and_that_is_said_once(call, tmp_path, capsys):
    assert [call(), call()] == [False, True]
    (path,) = (tmp_path / "cache").iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:-100], whole[:900] + b"x" * 8 + whole[908:]):
        path.write_bytes(damaged)
        assert [call(), call()] == [False, True]
    assert capsys.readouterr().err.count(f"damaged kernels in {tmp_path}/cache") == 1


def test_a_run_goes_on_when_the_cache_cannot_be_written(call, tmp_path, capsys):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))  # as a full quota would
    try:
        assert [call(), call()] == [False, False]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert capsys.readouterr().err.count(f"kernels in {tmp_path}/cache: File too large") == 1
    assert not list((tmp_path / "cache").iterdir())


def test_a_setting_of_the_compiler_has_kernels_of_its_own(call, monkeypatch):
    assert [call(), call()] == [False, True]
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_OPT", "1")
        numba.config.reload_config()
        assert [call(), call()] == [False, True]
    numba.config.reload_config()
    monkeypatch.setattr(numba.config, "NUMBA_DEFAULT_NUM_THREADS", 77)  # as on another node
    assert call()


def names_read_by(code):
    """Yield the global names and attributes that a code object uses, in inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_read_by(constant)


def file_that_defines(name, module):
    """Return the file in which a name is assigned, by following its imports back."""
    for node in ast.parse(inspect.getsource(module)).body:
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            if (alias.asname or alias.name) == name:
                return file_that_defines(alias.name, importlib.import_module(node.module))
    return Path(module.__file__)


def files_compiled_into(thing, seen):
    """Yield the files of all the functions and constants that are compiled into a kernel.

    This follows the objects themselves. So it is independent of the cache, which goes by the text
    of the imports.
    """
    thing = getattr(thing, "py_func", thing)
    if id(thing) in seen:
        return
    seen.add(id(thing))
    if isinstance(thing, dict):  # the models' own versions of a function
        for each in thing.values():
            yield from files_compiled_into(each, seen)
    if not (isinstance(thing, types.FunctionType) and thing.__module__.startswith("brwtip.")):
        return
    yield Path(thing.__code__.co_filename)
    for name in set(names_read_by(thing.__code__)) & thing.__globals__.keys():
        value = thing.__globals__[name]
        if not (callable(value) or isinstance(value, types.ModuleType)):
            yield file_that_defines(name, sys.modules[thing.__globals__["__name__"]])
        yield from files_compiled_into(value, seen)
    for cell in thing.__closure__ or ():
        yield from files_compiled_into(cell.cell_contents, seen)


def test_nothing_that_a_kernel_compiles_in_is_left_out_of_its_digest():
    texts = {path: path.read_text() for path in PACKAGE.rglob("*.py")}
    compiled_in = set()
    for path in (path for path, text in texts.items() if re.search("@(kernel|hot)", text)):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for kernel in vars(importlib.import_module(name)).values():
            if hasattr(kernel, "py_func") and kernel.py_func.__module__ == name:
                files = {f for f in files_compiled_into(kernel, set()) if f.is_relative_to(PACKAGE)}
                assert files <= set(files_behind(name)), kernel
                compiled_in |= files
    # The search does find constants, and the models' own functions.
    assert {PACKAGE / "problem/brw/laws.py", PACKAGE / "models/lattice/leap.py"} <= compiled_in
