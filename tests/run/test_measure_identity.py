"""Tests of the digests that tell measurements apart, and of a measurement's random numbers.

Realizations must join if they were measured alike, and never otherwise. No random generator may
repeat itself between workers or shards.
"""

import functools
import hashlib
import os
import random
import sys
import threading
import types

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import brwtip
from brwtip import BrwtipError
from brwtip.run.measuring.contents import contents_of
from brwtip.run.measuring.script import Script
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.support.validation import digest_of
from helpers import assert_refused, assert_same_data, verb


def sample(measure, n=4, **options):
    return brwtip.sample(2, delta_x=1, n=n, measure=measure, **options)


def defined(text, **names):
    """Return the function `measure` that this text defines, as a notebook's cell would."""
    exec(text, names)
    return names["measure"]


class Scaled:
    def __init__(self, factor):
        self.factor, self.lock = factor, threading.Lock()

    def __call__(self, realization):
        return {"x": self.factor * realization.tip}


def scaled(realization, factor):
    return {"x": factor * realization.tip}


def holding(value):
    return lambda realization: {"x": np.size(value)}


def in_a_module(k):
    module = types.ModuleType("mine")
    module.K = k
    return defined("def measure(r): return {'x': mine.K}", mine=module)


MAKERS = {
    "closure": lambda k: lambda r: {"x": k},
    "default": lambda k: lambda r, k=k: {"x": k},
    "constant": lambda k: defined(f"def measure(r): return dict(x={k})"),
    "global": lambda k: defined("def measure(r): return {'x': [K for _ in 'a']}", K=k),
    "helper": lambda k: defined(f"def f(): return {k}\ndef measure(r): return dict(x=f())"),
    "class": lambda k: defined(
        f"class A:\n  k = property(lambda a: {k})\nmeasure = lambda r: A().k"
    ),
    "module": in_a_module,
    "partial": lambda k: functools.partial(scaled, factor=k),
    "object": Scaled,
    "method": lambda k: Scaled(k).__call__,
    "long array": lambda k: holding(np.where(np.arange(5000) == 2500, k, 0)),
    "set": lambda k: holding({"a", "b", k}),
    "library function": lambda k: holding([np.sin, np.cos, np.mean, np.median][k]),
    "frozen law": lambda k: holding(stats.norm(k)),
    "cached": lambda k: holding(functools.cache(lambda: k)),
    "compiled": lambda k: holding(numba.njit(lambda: k)),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_function_is_known_by_all_that_it_reaches(make):
    one, again, other = (contents_of(make(k)).digest for k in (1, 1, 2))
    assert one == again != other


def test_join_goes_by_what_a_function_does_and_not_by_its_text():
    make = MAKERS["closure"]
    with pytest.raises(BrwtipError, match="measurements differ"):
        brwtip.join([sample(make(1)), sample(make(2), first=4)])
    early = sample(lambda r: {"x": r.tip})
    late = sample(lambda realization: {"x": realization.tip}, first=4)
    assert len(brwtip.join([early, late])) == 8


def test_a_function_that_keeps_a_log_stays_the_same_until_it_is_changed():
    seen, factor = [], 1

    def measure(realization):
        seen.append(realization.index)
        return {"x": factor}

    parts = [sample(measure, first=first) for first in (0, 4, 8)]
    assert list(brwtip.join(parts).index) == seen
    factor = 2
    with pytest.raises(BrwtipError, match="measurements differ"):
        brwtip.join([*parts, sample(measure, first=12)])


def write(folder, files):
    """Write files that all have one timestamp, so that cached bytecode would pass for fresh."""
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))


RETURN = "\ndef measure(r):\n    return {'x': K}\n"
# A file of measurements, further files, the one that holds the value, and whether a plan sees it.
USES = {
    "module": ("from helper import K" + RETURN, {}, "helper.py", True),
    "through another": ("from a import K" + RETURN, {"a.py": "from b import *"}, "b.py", True),
    "package": ("from p import K" + RETURN, {"p/__init__.py": "from .a import K"}, "p/a.py", True),
    "folder": ("from p.q import a; K = a.K" + RETURN, {}, "p/q/a.py", True),
    "late": (
        "def measure(r):\n    import helper\n    return {'x': helper.K}",
        {},
        "helper.py",
        True,
    ),
    "by name": ("K = __import__('helper').K" + RETURN, {}, "helper.py", False),
    "data": ("K = int(open(__file__[:-7] + 'k.txt').read()[-1])" + RETURN, {}, "k.txt", False),
}


@pytest.mark.parametrize(("text", "files", "edited", "is_planned"), USES.values(), ids=USES)
def test_an_edit_to_what_a_file_uses_never_mixes(tmp_path, text, files, edited, is_planned):
    script, imported = tmp_path / "own code/mine.py", set(sys.modules)
    flags = ["sample", "-T", 2, "--delta", 1, "-n", 2, "--measure", script]
    keys, parts = [], []
    for first, k in ((0, 1), (2, 1), (4, 2)):
        write(script.parent, {script.name: text, edited: f"K = {k}"} | files)
        study = Study(study="a", delta_x=1, measure=str(script), ensembles={"T": 2}, figures=3)
        keys += Layout(study).planned
        parts.append(tmp_path / f"{first}.h5")
        verb(*flags, "--first", first, "-o", parts[-1])
        assert list(brwtip.load(parts[-1])["x"]) == [k, k]
    assert keys[0] == keys[1] and (keys[1] != keys[2]) == is_planned
    verb("merge", *parts[:2], "-o", tmp_path / "all.h5")
    refusal = verb("merge", *parts, "-o", tmp_path / "all.h5", check=False)
    assert_refused(refusal, "measurements differ")
    assert not {"helper", "a", "b", "p"} & (set(sys.modules) - imported)


def test_a_file_gets_its_own_module_and_leaves_the_callers(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", ours := types.ModuleType("helper"))
    write(tmp_path, {"mine.py": USES["late"][0], "helper.py": "K = 3"})
    assert set(sample(tmp_path / "mine.py", workers=2)["x"]) == {3}
    assert sys.modules["helper"] is ours


def test_a_file_on_its_own_keeps_the_digest_that_stored_shards_have(tmp_path):
    text = f"import json, numpy\nK = open({str(tmp_path / 'log')!r}, 'a').close() or 1{RETURN}"
    write(tmp_path, {"mine.py": text, "unused.py": ""})
    digests = {
        Script.read(tmp_path / "mine.py").digest,
        sample(tmp_path / "mine.py")._header.measure,
    }
    assert digests == {hashlib.sha256(text.encode()).hexdigest()}


def test_entries_may_differ_in_their_measurements_alone(tmp_path):
    write(tmp_path, {"a.py": "K = 1" + RETURN, "b.py": "K = 2" + RETURN})
    entries = [{"T": 2}, *({"T": 2, "measure": str(tmp_path / f"{name}.py")} for name in "ab")]
    assert len(Layout(Study(study="a", delta_x=1, ensembles=entries)).planned) == 3
    with pytest.raises(BrwtipError, match=r"\[4\] repeats an earlier ensemble; .* another seed"):
        Study(study="a", delta_x=1, ensembles=[*entries, entries[1] | {"realizations": 5}])


def test_no_generator_repeats_itself_or_depends_on_workers():
    held = np.random.default_rng(1), np.random.RandomState(2), random.Random(3)

    def measure(realization):
        generators = realization.rng, np.random, random, *held
        return {"u": [*(each.random() for each in generators), stats.uniform.rvs()]}

    def states():
        return repr([np.random.get_state(), random.getstate(), held[0].bit_generator.state])

    before, alone = states(), sample(measure, 60)
    assert states() == before
    assert len(np.unique(alone["u"])) == alone["u"].size
    parts = [sample(measure, 20, workers=2), sample(measure, 40, first=20, workers=3)]
    assert_same_data(brwtip.join(parts), alone)
    for other in (sample(measure, 60, seed=2), sample(measure, 60, xmin=3)):
        assert not np.isin(other["u"], alone["u"]).any()
    np.testing.assert_array_equal(alone.log_n, sample(None, 60).log_n)


def test_a_generator_in_a_file_does_not_start_again_in_each_shard(tmp_path):
    text = (
        "import numpy\nrng = numpy.random.default_rng(0)\nmeasure = lambda r: {'u': rng.random()}"
    )
    write(tmp_path, {"mine.py": text})
    whole = brwtip.join(sample(tmp_path / "mine.py", first=first) for first in (0, 4))
    assert len(set(whole["u"])) == 8


def test_a_realizations_generator_is_not_the_one_that_drew_its_tip():
    """False alarms: 1e-4 for each of the three. A shared stream would give a correlation near 1."""
    found = sample(lambda r: {"u": r.rng.random(), "v": np.random.random()}, 400)
    assert stats.kstest(found["u"], "uniform").pvalue > 1e-4
    assert all(stats.spearmanr(found["u"], found[name]).pvalue > 1e-4 for name in ("tip", "v"))


HIDDEN = np.ma.array([1, 2**60], mask=[False, True])


@pytest.mark.parametrize(
    ("value", "stored"),
    [
        (np.ma.masked, np.nan),
        (HIDDEN, [1, np.nan]),
        (np.ma.masked_invalid([np.inf, 2]), [np.nan, 2]),
        ([1, np.ma.masked], [1, np.nan]),
        (([HIDDEN], [[3, 4]]), [[[1, np.nan]], [[3, 4]]]),
    ],
)
def test_what_is_masked_is_stored_as_missing(value, stored):
    np.testing.assert_array_equal(sample(lambda r: {"x": value}, 1)["x"], [stored])


LOOKUPS = {
    "globals": "globals()['K']",
    "eval": "eval('2 * K')",
    "os.environ": "float(os.environ['K'])",
    "under another name": "float(fetch('K'))",
    "in a helper": "looked_up('K')",
}


@pytest.mark.parametrize("expression", LOOKUPS.values(), ids=LOOKUPS)
def test_a_value_that_is_looked_up_by_name_is_warned_of_and_never_mixes(expression, monkeypatch):
    text = f"looked_up = lambda name: globals()[name]\ndef measure(r): return dict(x={expression})"
    parts = []
    for first, k in ((0, 1), (4, 1), (8, 2)):
        monkeypatch.setenv("K", str(k))
        monkeypatch.setenv("UNUSED", str(first))
        measure = defined(text, K=k, os=os, fetch=os.getenv, unused=first)
        with pytest.warns(UserWarning, match="reads values through"):
            parts.append(sample(measure, first=first))
    assert len(brwtip.join(parts[:2])) == 8
    with pytest.raises(BrwtipError, match="measurements differ"):
        brwtip.join(parts)


@pytest.mark.filterwarnings("error")
def test_only_a_lookup_that_a_digest_can_miss_is_warned_of(tmp_path):
    sample(lambda r: {"x": pd.DataFrame({"a": [r.tip]}).eval("2 * a")[0]})
    write(tmp_path, {"own.py": "K = eval('1')  # not from os.environ" + RETURN})
    sample(tmp_path / "own.py")
    files = {
        "mine.py": "from helper import K" + RETURN,
        "helper.py": "import os\nK = len(os.environ)",
    }
    write(tmp_path, files)
    with pytest.warns(UserWarning, match="reads values through os.environ"):
        sample(tmp_path / "mine.py")
    flags = ["-T", 2, "--delta", 1, "-n", 1, "--measure", "mine.py", "-o", "e.h5"]
    assert "note: the measurement reads" in verb("sample", *flags, cwd=tmp_path).stderr


@pytest.mark.parametrize(("delta_x", "is_new"), [(20, False), (160, True)])
def test_a_study_samples_anew_only_where_a_measurement_could_see_wrong_counts(
    tmp_path, delta_x, is_new
):
    write(tmp_path, {"mine.py": "K = 1" + RETURN})
    measure = str(tmp_path / "mine.py")
    (planned,) = Study(study="a", delta_x=delta_x, measure=measure, ensembles={"T": 50}).planned
    stored_by_version_1_2 = digest_of([planned.spec.digest, planned.script.digest])
    assert (planned.digest != stored_by_version_1_2) == is_new
