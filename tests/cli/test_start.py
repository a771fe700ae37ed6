"""Tests that Snakemake and the verbs start without slow imports, which every job would pay for.

One such import is avoided by problem/roots.py, whose roots must still be exactly those of scipy.
"""

import math
import re
import sys

import pytest
from scipy.optimize import brentq

from brwtip.problem import roots
from helpers import BIN, ROOT, run


def imported_by(*words, cwd):
    """Return the names of all modules that Python imports when it is run with these arguments."""
    said = run(sys.executable, "-X", "importtime", *words, cwd=cwd).stderr
    return set(re.findall(r"^import time:.*\| +([\w.]+)$", said, re.M))


def test_a_start_imports_nothing_slow():
    imported = imported_by(BIN / "snakemake", "--list-rules", cwd=ROOT)
    assert "brwtip.study.plan" in imported
    assert not imported & {"h5py", "matplotlib", "numba", "scipy"}


@pytest.mark.parametrize("is_moved", [False, True])
def test_roots_are_scipys_to_the_last_bit(is_moved, monkeypatch):
    if is_moved:
        monkeypatch.setattr(roots, "_compiled_finders", object)
    for level in range(2, 40):

        def miss(x, level=level):
            return x * math.exp(x) - level

        assert roots.root_between(miss, 0, 60) == brentq(miss, 0, 60, xtol=1e-300, rtol=1e-15)


def test_a_job_that_finds_its_kernels_does_not_load_the_compiler(tmp_path):
    words = ["-m", "brwtip", "sample", "-T", "2", "--delta", "1", "-n", "1", "-o", "e.h5"]
    run(sys.executable, *words[:-1], "compiles.h5", cwd=tmp_path)
    imported = imported_by(*words, cwd=tmp_path)
    assert "numba.core.runtime" in imported
    assert not imported & {"numba.np.arraymath", "scipy.linalg"}
