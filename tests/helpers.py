"""What the tests share: reference values, and ways to run the product as a user does."""

import contextlib
import csv
import io
import os
import re
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from hypothesis import assume
from hypothesis import strategies as st

import brwtip
from brwtip.cli import run_verb
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.reading import load
from brwtip.study.template import lay_out

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests/data"
BIN = Path(sys.executable).parent
BRWTIP = [BIN / "brwtip"]
PATIENCE = 900  # seconds; only a hang should reach it


def slow(*values):
    """One case of a test, for the slow tier."""
    return pytest.param(*values, marks=pytest.mark.slow)


def _number(text):
    return float(text) if text else None


# Exact values from a separate implementation, by (T, xmin) and then Δx.
REFERENCE = {}
with (DATA / "reference.csv").open() as _file:
    for _row in csv.DictReader(_file):
        _values = {key: _number(text) for key, text in _row.items()}
        REFERENCE.setdefault((_values["T"], _values["xmin"]), {})[_values["delta_x"]] = _values


MORTAL = {
    "kind": "brw",
    "dx": 0.5,
    "outcomes": [
        {"p": 0.2, "children": []},
        {"p": 0.5, "children": [{-1: 0.5, 1: 0.5}]},
        {"p": 0.3, "children": [-1, 1, {0: 0.9, 3: 0.1}]},
    ],
}


@st.composite
def lattices(draw):
    """Unit spacings, so that times are steps and positions are sites."""
    p_branch = draw(st.sampled_from([0.005, 0.02, 0.1, 0.4]))
    p_right = (1 - p_branch) * draw(st.sampled_from([0.2, 0.5, 0.55, 0.8]))
    return brwtip.Lattice(dt=1, dx=1, p_right=p_right, p_branch=p_branch)


@st.composite
def laws(draw, most_children=4, has_front=True):
    """With or without death, drift, holes among the jumps, and a period."""
    period, offset = draw(st.integers(1, 3)), draw(st.integers(-3, 3))

    def shares(count):
        weights = [draw(st.sampled_from([1, 3, 10, 50])) for _ in range(count)]
        return [weight / sum(weights) for weight in weights]

    def jump():
        sites = draw(st.lists(st.integers(-3, 3), min_size=1, max_size=3, unique=True))
        return {offset + period * s: p for s, p in zip(sites, shares(len(sites)), strict=True)}

    sizes = [draw(st.integers(2, most_children)), *draw(st.lists(st.integers(0, 2), max_size=2))]
    outcomes = [
        {"p": p, "children": [jump() for _ in range(size)]}
        for size, p in zip(sizes, shares(len(sizes)), strict=True)
    ]
    try:
        law = brwtip.BRW(outcomes=outcomes)
    except brwtip.BrwtipError:
        assume(False)
    assume(law.walk(1).has_front == has_front)
    return law


def run(*command, cwd=None, check=True, **options):
    result = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        **options,
    )
    assert not check or result.returncode == 0, result.stdout[-3000:] + result.stderr[-6000:]
    return result


def verb(*words, cwd=".", check=True):
    """As `run(*BRWTIP, *words)`, but in this process, which spares a second of start-up."""
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
        pytest.raises(SystemExit) as ended,
    ):
        run_verb(list(map(str, words)))
    assert not check or not ended.value.code, out.getvalue()[-3000:] + err.getvalue()[-6000:]
    return subprocess.CompletedProcess(words, ended.value.code, out.getvalue(), err.getvalue())


def mpiexec(ranks):
    return [BIN / "mpiexec", "-n", ranks]


def assert_refused(result, cause):
    assert result.returncode != 0
    assert cause in " ".join(result.stderr.split()), result.stderr
    assert "Traceback" not in result.stderr


def assert_same_data(first, second):
    assert first.columns.keys() == second.columns.keys()
    for name in first.columns:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def wait_for(condition):
    """A dear condition, such as a call of squeue, is tried less often: it must not take a core."""
    deadline = (began := time.monotonic()) + PATIENCE
    while not (result := condition()):
        assert began < deadline, "gave up waiting"
        time.sleep(min(0.02 + 10 * (time.monotonic() - began), 0.5))
        began = time.monotonic()
    return result


@contextlib.contextmanager
def started(*command, log, cwd=None, **options):
    """A process in the background; it and its descendants end with the block."""
    with open(log, "w") as output:
        process = psutil.Popen(
            list(map(str, command)),
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            # A shell makes its background jobs deaf to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )
        try:
            yield process
        finally:
            kill_tree(process)
            process.wait()


def kill_tree(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGKILL)


def flip_bit(path, position=None):
    """Damage a file, but keep its time, as a failing disk would."""
    content, before = bytearray(path.read_bytes()), path.stat()
    content[len(content) // 2 if position is None else position] ^= 4
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


MINIATURE = {
    "study": "mini",
    "realizations": 96,
    "shard_size": 48,
    "delta_x": [0, 2, 4, 6, 8, 10],
    "ensembles": [{"T": 30, "xmin": 42}, {"T": 30}],
    "exact_share": 0.5,
    "fits": {"mean": [2, 10], "gumbel": 6, "typical": [2, 10], "resamples": 50},
    "shown": {"delta_x": [4, 10], "T": 20, "xmin": 28, "depth": 5},
}


class StudyFolder:
    def __init__(self, path):
        self.path = path
        lay_out(path)

    def configure(self, **changes):
        (self.path / "config.yaml").write_text(yaml.safe_dump(MINIATURE | changes))

    @property
    def layout(self):
        with contextlib.chdir(self.path):  # where a file of measurements is sought
            return Layout(load(Study, self.path / "config.yaml"))

    def snakemake(self, *arguments, **options):
        return run(BIN / "snakemake", "--cores", 2, *arguments, cwd=self.path, **options)

    def brwtip(self, *arguments, **options):
        return verb(*arguments, cwd=self.path, **options)

    def pending(self, *arguments):
        """Jobs that a run would start, by rule."""
        output = self.snakemake("--dry-run", *arguments).stdout
        table = output.partition("Job stats:")[2].partition("total")[0]
        return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}

    def logs(self):
        return {path: path.read_text() for path in self.path.glob("results/*/logs/**/*.log")}

    def assert_undisturbed(self):
        """Every ensemble equals what one process computes in memory."""
        for key, ensemble in self.layout.planned.items():
            measure = ensemble.script and self.path / ensemble.script.path
            direct = brwtip.sample(**dict(ensemble.spec), n=ensemble.realizations, measure=measure)
            assert_same_data(brwtip.load(self.path / self.layout.merged(key)), direct)
