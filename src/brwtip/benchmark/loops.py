"""Timing the four innermost loops, each against the best that the core could do.

The loops are the leap sampler's growth of subtrees, the convolution, the FKPP step, and the
implicit scheme's banded step. The limit of the first is the time that its random numbers take. The
limit of the others is their number of multiply-adds, at the speed of a BLAS matrix product.

Short loops are repeated inside a compiled function, so that the cost of a call from Python does not
count.
"""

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
from brwtip.solver.implicit.grids import PDEProblem
from brwtip.solver.implicit.run import Run
from brwtip.solver.implicit.vectors import lanes_of
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import hot

_TIMINGS = 8  # each loop is timed this often, and the fastest time counts
_REPEATS = 2000  # the calls of a short loop within one timing
_WORDS = 10**7  # the random words that one timing draws
_SUBTREES = 200  # the subtrees that one call grows
_NODES = 352  # the length of a convolution's result
_TAPS = 12  # the length of a convolution's kernel
_SITES = 900  # the length of the row in an FKPP step
_MATRIX_SIZE = 384  # the rows and columns of the matrix whose square gives the peak speed
_FKPP_OPERATIONS = 5  # the multiplications and multiply-adds of an FKPP step, for each site
# The same count for a banded step, for each node, SIMD lane and function. It leaves out a division.
_BANDED_OPERATIONS = 41


@hot
def _draw_words(stream: Words, count: int) -> np.uint64:
    """Draw `count` random 64-bit words. Their XOR is returned, so that the compiler keeps them."""
    state, mixed = (stream[0], stream[1], stream[2], stream[3]), np.uint64(0)
    for _ in range(count):
        word, state = next_word(state)
        mixed ^= word
    return mixed


@hot
def _grow_segments(motion: Motion, work: Workspace) -> int:
    """Grow many subtrees, and return their number of segments.

    A segment runs from a birth to the next branching, or to the end of the leap. A binary tree with
    k leaves has 2k - 1 of them.
    """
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
    """Return the shortest time that `call` takes, in nanoseconds for each of its `items`."""
    return min(timeit.repeat(call, number=1, repeat=_TIMINGS)) / items * 1e9


def _banded_step_nanoseconds() -> float:
    """Return the time of a step of the implicit scheme, for one node, SIMD lane and function.

    This is the mean over a whole run for bbm, with a free tip, T = ∞ and Δx = 30. The run advances
    two functions, w and d; see docs/exact.md, "The methods".
    """
    run = Run([PDEProblem(equation_for(BBM()), math.inf, -math.inf, 30, 1)])
    lanes = lanes_of(float)
    node_steps = float(np.diff(run.scheme.spans).sum())
    log_complement = -40.0  # ln(1 - λ), the same in every lane
    return _nanoseconds(lambda: run.finish(np.full(lanes, log_complement)), 2 * lanes * node_steps)


def time_loops() -> Iterator[list[str]]:
    """Yield a row of text for each loop: its name, its time, its limit, and limit over time."""
    question = Question(T=100)
    rng = np.random.Generator(np.random.SFC64(1))
    frame = frame_for(question)
    motion = make_motion(question.walk, frame.leap)
    work = make_workspace(2**15, 1)
    work.durations[:] = frame.leap
    work.stream[:] = stream_of(rng)
    matrix = rng.random((_MATRIX_SIZE, _MATRIX_SIZE))
    values, target = rng.random(_SITES + 2), np.zeros(_SITES)

    # Each time is in nanoseconds: for one multiply-add, random word, segment, node or site.
    multiply_add = _nanoseconds(lambda: matrix @ matrix, _MATRIX_SIZE**3)
    word = _nanoseconds(lambda: _draw_words(work.stream, _WORDS), _WORDS)
    segment = _nanoseconds(lambda: _grow_segments(motion, work), _grow_segments(motion, work))
    taps, nodes = values[:_TAPS], target[:_NODES]
    node = _nanoseconds(lambda: _convolutions(values, taps, nodes), _REPEATS * _NODES)
    site = _nanoseconds(lambda: _fkpp_steps(frame, values, values, target), _REPEATS * _SITES)
    loops = [
        ("subtree segment, against two random words", segment, 2 * word),
        (f"convolution node, against {_TAPS} multiply-adds", node, _TAPS * multiply_add),
        (
            f"FKPP site, against {_FKPP_OPERATIONS} multiply-adds",
            site,
            _FKPP_OPERATIONS * multiply_add,
        ),
        (
            f"banded step, against {_BANDED_OPERATIONS} multiply-adds",
            _banded_step_nanoseconds(),
            _BANDED_OPERATIONS * multiply_add,
        ),
    ]
    for name, measured, limit in loops:
        yield [name, f"{measured:.2f} ns", f"{limit:.2f} ns", f"{limit / measured:.0%}"]
