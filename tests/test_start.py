"""What a start of Snakemake, which every job on a cluster pays for, does without."""

import math
import re
import sys

import pytest
from scipy.optimize import brentq

from brwtip.physics import roots
from helpers import BIN, ROOT, run


def test_a_start_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", BIN / "snakemake", "--list-rules"]
    imported = set(
        re.findall(r"^import time:.*\| +([\w.]+)$", run(*command, cwd=ROOT).stderr, re.M)
    )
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
