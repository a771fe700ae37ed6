"""What the tests share: reference values, random models, and ways to run brwtip as a user does.

`run` and `started` start a real process, and `verb` runs the command line inside the test's own.
`StudyFolder` holds a small study for the tests of the workflow.
"""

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
PATIENCE = 900  # the seconds that a test waits at most; only a hang should take so long


def slow(*values):
    """Return one case for `pytest.mark.parametrize`, marked as slow."""
    return pytest.param(*values, marks=pytest.mark.slow)


def _read_reference():
    """Return the rows of reference.csv by (T, xmin), and then by Δx. An empty cell gives None."""
    reference = {}
    with (DATA / "reference.csv").open() as file:
        for row in csv.DictReader(file):
            values = {key: float(text) if text else None for key, text in row.items()}
            reference.setdefault((values["T"], values["xmin"]), {})[values["delta_x"]] = values
    return reference


REFERENCE = _read_reference()  # exact values from a separate implementation

# In this law a particle can die, jump, or have three children whose jumps follow different laws.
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
    """Draw a `Lattice` with dt = dx = 1, so that times are steps and positions are sites."""
    p_branch = draw(st.sampled_from([0.005, 0.02, 0.1, 0.4]))
    p_right = (1 - p_branch) * draw(st.sampled_from([0.2, 0.5, 0.55, 0.8]))
    return brwtip.Lattice(dt=1, dx=1, p_right=p_right, p_branch=p_branch)


@st.composite
def laws(draw, most_children=4, has_front=True):
    """Draw a `BRW` that has a front, or one that has none.

    It may have death, a drift, holes among its jumps, and jumps that differ by multiples of a
    period.
    """
    period = draw(st.integers(1, 3))
    offset = draw(st.integers(-3, 3))

    def shares(count):
        """Draw this many probabilities that sum to 1."""
        weights = [draw(st.sampled_from([1, 3, 10, 50])) for _ in range(count)]
        return [weight / sum(weights) for weight in weights]

    def jump():
        sites = draw(st.lists(st.integers(-3, 3), min_size=1, max_size=3, unique=True))
        return {offset + period * s: p for s, p in zip(sites, shares(len(sites)), strict=True)}

    # These are the numbers of children in each outcome. The first outcome always branches.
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
    """Run a command, and return its status and output. With `check`, assert that it succeeded."""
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
    """Do what `run(*BRWTIP, *words)` does, but in this process, to save a second of start-up."""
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
    """Return the words that start a command on this many MPI ranks."""
    return [BIN / "mpiexec", "-n", ranks]


def assert_refused(result, cause):
    """Assert that a command failed without a traceback, and that its message contains `cause`."""
    assert result.returncode != 0
    assert cause in " ".join(result.stderr.split()), result.stderr
    assert "Traceback" not in result.stderr


def assert_within(solver, ask, true):
    """Assert that `ask(solver)` is within the solver's stated error of the true value."""
    miss, error = abs(np.subtract(ask(solver), true)), np.asarray(ask(solver.errors))
    assert (miss <= error + 1e-13).all(), (miss.max(), error)  # The true value is good to 1e-13.


def assert_same_data(first, second):
    """Assert that two ensembles have the same columns, with exactly the same values."""
    assert first.columns.keys() == second.columns.keys()
    for name in first.columns:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def wait_for(condition):
    """Call `condition` until it returns something true, and return that.

    A slow condition, such as a call of squeue, is tried less often, so that it does not take a
    core.
    """
    began = time.monotonic()  # the start of the latest try
    deadline = began + PATIENCE
    while not (result := condition()):
        assert began < deadline, "gave up waiting"
        time.sleep(min(0.02 + 10 * (time.monotonic() - began), 0.5))
        began = time.monotonic()
    return result


@contextlib.contextmanager
def started(*command, log, cwd=None, **options):
    """Start a command in the background with its output in the file `log`, and yield its process.

    The process and its descendants are killed at the end of the block.
    """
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
    """Kill a process and all its descendants, as far as they still run."""
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGKILL)


def flip_bit(path, position=None):
    """Flip a bit of the byte at `position`, by default in the middle of the file.

    The file keeps its times, as it would on a failing disk.
    """
    content = bytearray(path.read_bytes())
    before = path.stat()
    content[len(content) // 2 if position is None else position] ^= 4
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


# This configures a small study, with two ensembles of two shards each.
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
    """A folder as `brwtip init` makes it, with ways to configure, run and inspect its study."""

    def __init__(self, path):
        self.path = path
        lay_out(path)

    def configure(self, **changes):
        """Write config.yaml: the study `MINIATURE`, with these keys replaced."""
        (self.path / "config.yaml").write_text(yaml.safe_dump(MINIATURE | changes))

    @property
    def layout(self):
        """The study that config.yaml now describes, with the paths of its files."""
        with contextlib.chdir(self.path):  # A file of measurements is sought in this folder.
            return Layout(load(Study, self.path / "config.yaml"))

    def snakemake(self, *arguments, **options):
        return run(BIN / "snakemake", "--cores", 2, *arguments, cwd=self.path, **options)

    def brwtip(self, *arguments, **options):
        return verb(*arguments, cwd=self.path, **options)

    def pending(self, *arguments):
        """Return the number of jobs that a run of Snakemake would start, by rule."""
        output = self.snakemake("--dry-run", *arguments).stdout
        table = output.partition("Job stats:")[2].partition("total")[0]
        return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.M)}

    def logs(self):
        """Return the text of each of the jobs' logs, by its path."""
        return {path: path.read_text() for path in self.path.glob("results/*/logs/**/*.log")}

    def assert_undisturbed(self):
        """Assert that every merged ensemble equals what one process computes in memory."""
        for key, ensemble in self.layout.planned.items():
            measure = ensemble.script and self.path / ensemble.script.path
            direct = brwtip.sample(**dict(ensemble.spec), n=ensemble.realizations, measure=measure)
            assert_same_data(brwtip.load(self.path / self.layout.merged(key)), direct)
