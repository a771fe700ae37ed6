"""The hot loops, each against what the core could do at best."""

import math
import timeit
from collections.abc import Callable, Iterator

import numpy as np

from brwtip.fkpp.convolution import convolve
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.stepwise import fkpp_step
from brwtip.fkpp.table import frame_for
from brwtip.problem.kinds import BBM
from brwtip.problem.question import Question
from brwtip.samplers.leap.draws import next_word, stream_of
from brwtip.samplers.leap.interface import Motion, grow_subtrees, make_motion
from brwtip.samplers.leap.workspace import Workspace, make_workspace
from brwtip.solver.implicit.equation import equation_for
from brwtip.solver.implicit.grids import Course
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.vectors import lanes_of
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import hot

_REPEATS = 2000
_SUBTREES, _NODES, _TAPS, _SITES, _MATRIX = 200, 352, 12, 900, 384
_FKPP_OPERATIONS = 5  # multiplications and multiply-adds for each site
_BANDED_OPERATIONS = 41  # likewise for each node, lane and function; there is one division too


@hot
def _words(stream: Words, count: int) -> np.uint64:
    state, mixed = (stream[0], stream[1], stream[2], stream[3]), np.uint64(0)
    for _ in range(count):
        word, state = next_word(state)
        mixed ^= word
    return mixed


@hot
def _segments(motion: Motion, work: Workspace) -> int:
    segments = 0
    for _ in range(_REPEATS):
        segments += 2 * grow_subtrees(motion, work, _SUBTREES, work.particles) - _SUBTREES
    return segments


@hot
def _convolutions(source: Floats, taps: Floats, target: Floats) -> None:
    for _ in range(_REPEATS):
        convolve(source, taps, target, 1.0)


@hot
def _fkpp_steps(frame: Frame, old: Floats, scale: Floats, new: Floats) -> None:
    for _ in range(_REPEATS):
        fkpp_step(frame.equation, old, scale, 1.0, new)


def _nanoseconds(call: Callable[[], object], items: float) -> float:
    return min(timeit.repeat(call, number=1, repeat=8)) / items * 1e9


def _banded_step_nanoseconds() -> float:
    """For one node, lane and function, over a whole run of the implicit scheme."""
    run, lanes = Run([Course(equation_for(BBM()), math.inf, -math.inf, 30, 1)]), lanes_of(float)
    node_steps = float(np.diff(run.scheme.spans).sum())
    return _nanoseconds(lambda: run.finish(np.full(lanes, -40.0)), 2 * lanes * node_steps)


def time_loops() -> Iterator[list[str]]:
    """The vector peak is taken as the speed of a BLAS matrix product."""
    question, rng = Question(T=100), np.random.Generator(np.random.SFC64(1))
    frame, work = frame_for(question), make_workspace(2**15, 1)
    motion, work.durations[:] = make_motion(question.walk, frame.leap), frame.leap
    work.stream[:] = stream_of(rng)
    matrix = rng.random((_MATRIX, _MATRIX))
    values, target = rng.random(_SITES + 2), np.zeros(_SITES)
    peak = _nanoseconds(lambda: matrix @ matrix, _MATRIX**3)
    word = _nanoseconds(lambda: _words(work.stream, 10**7), 10**7)
    segment = _nanoseconds(lambda: _segments(motion, work), _segments(motion, work))
    taps, nodes = values[:_TAPS], target[:_NODES]
    node = _nanoseconds(lambda: _convolutions(values, taps, nodes), _REPEATS * _NODES)
    site = _nanoseconds(lambda: _fkpp_steps(frame, values, values, target), _REPEATS * _SITES)
    loops = [
        ("subtree segment, against two random words", segment, 2 * word),
        (f"convolution node, against {_TAPS} multiply-adds", node, _TAPS * peak),
        (f"FKPP site, against {_FKPP_OPERATIONS} multiply-adds", site, _FKPP_OPERATIONS * peak),
        (
            f"banded step, against {_BANDED_OPERATIONS} multiply-adds",
            _banded_step_nanoseconds(),
            _BANDED_OPERATIONS * peak,
        ),
    ]
    for name, measured, limit in loops:
        yield [name, f"{measured:.2f} ns", f"{limit:.2f} ns", f"{limit / measured:.0%}"]
