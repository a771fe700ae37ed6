"""One run of the scheme along a track, which passes the ends of all its courses."""

from collections.abc import Iterator, Sequence

import numpy as np

from brwtip.solver.implicit.equation import left_edge_at
from brwtip.solver.implicit.grids import MARGIN, Course
from brwtip.solver.implicit.stencils import interpolation
from brwtip.solver.implicit.stepping import ORDER, make_buffers, make_scheme, take_steps
from brwtip.solver.implicit.vectors import lanes_of, zero_vectors
from brwtip.support.arrays import Floats, Values


class Run:
    """All that does not depend on λ is prepared once. What it gives for one course and one λ owes
    nothing to the others, down to the last bit."""

    def __init__(self, courses: Sequence[Course], x: Floats | None = None) -> None:
        """The courses have one track. `x` replaces its usual nodes."""
        self._track = track = courses[0].track
        self._ends = np.array([course.end for course in courses])
        times = track.times(self._ends.max())
        self.x = (
            track.nodes((0, track.width), float(left_edge_at(times[-1])), times[-1])
            if x is None
            else x
        )
        self._start = track.equation.start(self.x, times[:ORDER], track.width)
        self.times = np.append(self._start.times, times[ORDER:])
        later = self.times[ORDER:]
        spans = self.x.searchsorted(
            np.stack([left_edge_at(later), track.right_edge_at(later)], axis=1)
        )
        self.scheme = make_scheme(track.equation, self.x, self.times, spans)
        self._at_ends = interpolation(self.times, self._ends)

    def nodes_of(self, course: Course) -> slice:
        """Those that matter at its end."""
        low, high = self.x.searchsorted(
            [course.rear, float(course.track.right_edge_at(course.end))]
        )
        return slice(low - MARGIN + 1, high + MARGIN - 1)

    def march(
        self, log_complements: Values, wanted: Sequence[int]
    ) -> Iterator[tuple[Values, Values]]:
        """w and d by node and lane, for one pack of λ = 1 - exp(log_complement), at each of these rising
        numbers of times. Later steps overwrite them."""
        lanes = np.resize(log_complements, lanes_of(log_complements.dtype))
        w, d = zero_vectors((2, ORDER, len(self.x)), lanes.dtype)
        w[:], d[:] = self._start.values(lanes)
        work, done = make_buffers(len(self.x), lanes.dtype), 0
        for number in wanted:
            steps = max(int(number) + 1 - ORDER, 0)
            take_steps(self.scheme, done, steps, w, d, self._track.equation.dx, work)
            done = steps
            yield (
                w[number % ORDER, :, : len(log_complements)],
                d[number % ORDER, :, : len(log_complements)],
            )

    def finish(self, log_complements: Values) -> Values:
        """d at the end of each course, by course, node and lane: interpolated between the times."""
        weights = self._at_ends.tocsc()
        wanted = np.unique(self._at_ends.indices)
        ends = np.zeros((len(self._ends), len(self.x), len(log_complements)), log_complements.dtype)
        for number, (_, d) in zip(
            wanted, self.march(log_complements, wanted.tolist()), strict=True
        ):
            for entry in range(*weights.indptr[number : number + 2]):
                ends[weights.indices[entry]] += weights.data[entry] * d
        return ends
