"""Between a sampler and a measurement: it hands over each realization, and gathers the results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brwtip.problem.spec import Spec
from brwtip.run.measuring.measure import Measure
from brwtip.run.measuring.realization import Realization
from brwtip.run.measuring.reseeding import Reseeding
from brwtip.run.measuring.script import blamed_on
from brwtip.samplers.final_particles import FinalParticles
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError

# The names of an ensemble's own datasets, and of the axes that `to_xarray` gives them.
RESERVED = (
    "index", "tip", "delta_x", "log_n", "leaders", "log_n_beyond", "rank",
    "ancestor_beyond", "ancestor_leaders", "ancestor_pair",
)  # fmt: skip


def _checked_name(name: Any) -> str:
    if not (isinstance(name, str) and name.isidentifier()):
        raise ValueError(f"a result's name is made of letters, digits and _, unlike {name!r}")
    if name in RESERVED:
        raise ValueError(f"the name {name!r} is taken by the ensemble itself")
    return name


def _as_floats(name: str, value: Any) -> Floats:
    """What is masked becomes NaN. Lists go item by item: numpy would drop their items' masks."""
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return np.array([v if isinstance(v, float) else _as_floats(name, v) for v in value], float)
    array, is_known = np.asarray(value), ~np.ma.getmask(value)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a real number or an array of them, not {value!r:.60}")
    if array.dtype.kind in "iu" and (is_known & ((array > 2**53) | (array < -(2**53)))).any():
        raise ValueError(f"{name} holds a whole number beyond 2^53, which a column would round")
    return np.where(is_known, array.astype(float), np.nan)


class Observer:
    """Calls the user's measurement on each realization of one batch, and gathers its results."""

    def __init__(self, measure: Measure, spec: Spec, leap: int) -> None:
        self._measure, self._spec, self._reseeding = measure, spec, Reseeding(measure.dice)
        self._edges = spec.walk.cell_edges(spec.window_sites)
        self._rows: list[dict[str, Floats]] = []
        self._shapes: dict[str, tuple[int, ...]] | None = None  # of the first row
        left = spec.steps - np.array(measure.times) / spec.walk.dt
        nearest = np.minimum(np.round(left / leap) * leap, spec.steps)
        # The first leap takes the remainder, so the start too is the end of a leap.
        self.steps_left: Ints = np.where(
            spec.steps - left < abs(nearest - left), spec.steps, nearest
        ).astype(int)

    def see(
        self, index: int, final: FinalParticles, log_n: Floats, stream: np.random.Generator
    ) -> None:
        """Measure one realization. `stream` is the generator that it was sampled with."""
        spec, walk, steps = self._spec, self._spec.walk, self._spec.steps - self.steps_left
        (rng,) = stream.spawn(1)  # which draws nothing from the stream
        key = rng.bytes(32)
        ancestor_sites = () if final.ancestor_depths is None else final.tip - final.ancestor_depths
        realization = Realization(
            index=index,
            model=spec.model,
            T=spec.T,
            tip=spec.position(final.tip),
            delta_x=np.array(spec.delta_x),
            log_n=log_n.copy(),
            depths=walk.positions(self._edges, 0),
            log_counts=final.log_counts_by_cell(self._edges),
            times=np.round(steps * walk.dt, 9),
            line=walk.positions(ancestor_sites, steps),
            rng=rng,
        )
        (file, start), when = self._measure.place, f" (in realization {realization.index})"
        with blamed_on(file, when), self._reseeding.by(key):
            found = self._measure.function(realization)
        try:
            self._rows.append(self._checked(found))
        except ValueError as error:
            raise BrwtipError(f"{file}{f', line {start}' * bool(start)}: {error}{when}") from None

    def _checked(self, found: Any) -> dict[str, Floats]:
        if not isinstance(found, Mapping):
            raise ValueError(
                f"measure must return named results, as in {{'gap': 0.3}}, not {found!r:.60}"
            )
        row = {_checked_name(name): _as_floats(name, value) for name, value in found.items()}
        shapes = {name: value.shape for name, value in row.items()}
        first = self._shapes = shapes if self._shapes is None else self._shapes
        if shapes != first:
            raise ValueError(
                f"measure must always return the same names and shapes, not {first} and then "
                f"{shapes}; NaN can stand for what is missing"
            )
        return row

    def columns(self) -> dict[str, Floats]:
        return {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
