"""One run of the implicit scheme: from the start, past the end of every problem on one grid.

A `Run` joins the grid of `grids.py`, the start of `equation.py` and the steps of `stepping.py`.
`method.py` calls `finish` for the final d, and `ancestor.py` calls `march` for w at every time.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from brwtip.solver.implicit.equation import left_edge_at
from brwtip.solver.implicit.grids import MARGIN, PDEProblem
from brwtip.solver.implicit.stencils import interpolation
from brwtip.solver.implicit.stepping import ORDER, make_buffers, make_scheme, take_steps
from brwtip.solver.implicit.vectors import lanes_of, zero_vectors
from brwtip.solver.implicit.weighted_start import rough_zones, start_of
from brwtip.support.arrays import Floats, Values


class Run:
    """Solves problems that have equal grids, for one SIMD vector of λ at a time.

    All that does not depend on λ is prepared once. The result for one problem and one λ does not
    depend on the other problems or lanes, down to the last bit.

    Attributes:
        x: the nodes. They are the grid's own, unless others are given.
        times: all the times, of which the first `ORDER` are those of the start.
        scheme: the weights of the steps.
    """

    def __init__(self, problems: Sequence[PDEProblem], x: Floats | None = None) -> None:
        self._grid = grid = problems[0].grid
        self._ends = np.array([problem.end for problem in problems])
        times = grid.times(self._ends.max())
        if x is None:
            x = grid.nodes(
                (0, grid.width), float(left_edge_at(times[-1])), times[-1], rough_zones(grid)
            )
        self.x = x
        self._start = start_of(grid, x, times[:ORDER])
        self.times = np.append(self._start.times, times[ORDER:])
        # Each step changes only the nodes between the left and the right edge at its time.
        later = self.times[ORDER:]
        spans = x.searchsorted(np.stack([left_edge_at(later), grid.right_edge_at(later)], axis=1))
        self.scheme = make_scheme(grid.equation, x, self.times, spans)
        self._onto_ends = interpolation(self.times, self._ends)

    def nodes_of(self, problem: PDEProblem) -> slice:
        """Return the nodes that matter at a problem's end, and enough more to interpolate."""
        right_edge = float(problem.grid.right_edge_at(problem.end))
        low, high = self.x.searchsorted([problem.left_edge, right_edge])
        return slice(low - MARGIN + 1, high + MARGIN - 1)

    def march(self, arguments: Values, wanted: Sequence[int]) -> Iterator[tuple[Values, Values]]:
        """Yield w and d, by node and λ, at each of the `wanted` indices of `times`, which rise.

        `arguments` holds the window's arguments for at most one vector's lanes. The arrays are
        views that later steps overwrite.
        """
        used = len(arguments)
        lanes = np.resize(arguments, lanes_of(arguments.dtype))  # Spare lanes repeat.
        w, d = zero_vectors((2, ORDER, len(self.x)), lanes.dtype)
        w[:], d[:] = self._start.values(lanes)
        work = make_buffers(len(self.x), lanes.dtype)
        done = 0
        for index in wanted:
            steps = max(int(index) + 1 - ORDER, 0)
            take_steps(self.scheme, done, steps, w, d, self._grid.equation.dx, work)
            done = steps
            slot = index % ORDER
            yield w[slot, :, :used], d[slot, :, :used]

    def finish(self, arguments: Values) -> Values:
        """Return d at the end of each problem, with the shape (problems, nodes, values of λ).

        An end lies between the grid's times, so d is interpolated to it. Each time's share is added
        as the run passes that time.
        """
        weights = self._onto_ends.tocsc()  # by problem and time, stored one time after another
        wanted = np.unique(self._onto_ends.indices)
        ends = np.zeros((len(self._ends), len(self.x), len(arguments)), arguments.dtype)
        solutions = self.march(arguments, wanted.tolist())
        for index, (_, d) in zip(wanted, solutions, strict=True):
            for entry in range(weights.indptr[index], weights.indptr[index + 1]):
                ends[weights.indices[entry]] += weights.data[entry] * d
        return ends
