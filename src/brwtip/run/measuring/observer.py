"""Calling a user's measurement on each realization, and gathering its results as columns.

`run/recording.py` makes one `Observer` for each batch. The observer turns a sampler's final
particles, which are in sites, into a `Realization` in model units. It then checks that the
measurement's results can be stored.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brwtip.estimates.measured import BUILT_IN
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.run.algorithms import AnyTable
from brwtip.run.measuring.measure import Measure
from brwtip.run.measuring.realization import Realization
from brwtip.run.measuring.reseeding import Reseeding
from brwtip.run.measuring.script import blamed_on
from brwtip.samplers.final_particles import FinalParticles
from brwtip.support.arrays import Floats, Ints
from brwtip.support.errors import BrwtipError

# A result may not take the name of an ensemble's own dataset, or of an axis in `to_xarray`.
RESERVED = (*BUILT_IN, "delta_x", "rank")
_LARGEST_EXACT_INTEGER = 2**53  # beyond this, a double cannot hold every whole number


def _checked_name(name: Any) -> str:
    if not (isinstance(name, str) and name.isidentifier()):
        raise ValueError(f"a result's name is made of letters, digits and _, unlike {name!r}")
    if name in RESERVED:
        raise ValueError(f"the name {name!r} is taken by the ensemble itself")
    return name


def _as_floats(name: str, value: Any) -> Floats:
    """Return the result called `name` as an array of doubles, with NaN for masked entries.

    Raise a ValueError if it is not made of real numbers, or holds an integer beyond 2^53.
    """
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        # A list is converted item by item, because numpy would drop the masks of its items.
        items = [item if isinstance(item, float) else _as_floats(name, item) for item in value]
        return np.array(items, float)
    array = np.asarray(value)
    is_unmasked = ~np.ma.getmask(value)
    if array.dtype.kind not in "biuf":  # boolean, signed, unsigned or floating
        raise ValueError(f"{name} must be a real number or an array of them, not {value!r:.60}")
    if array.dtype.kind in "iu":
        is_too_large = (array > _LARGEST_EXACT_INTEGER) | (array < -_LARGEST_EXACT_INTEGER)
        if (is_unmasked & is_too_large).any():
            raise ValueError(f"{name} holds a whole number beyond 2^53, which a column would round")
    return np.where(is_unmasked, array.astype(float), np.nan)


def _steps_left_at(times: tuple[float, ...], spec: Spec, leap: int) -> Ints:
    """Return the steps left until T at the end of the leap that is nearest to each time.

    `leap` is the number of steps in a leap. The first leap takes the remainder, so leaps end at
    multiples of `leap` steps before T. The start of the walk counts as such an end too.
    """
    wanted = spec.steps - np.array(times) / spec.walk.dt
    nearest = np.minimum(np.round(wanted / leap) * leap, spec.steps)
    start_is_nearer = spec.steps - wanted < abs(nearest - wanted)
    return np.where(start_is_nearer, spec.steps, nearest).astype(int)


class Observer:
    """Calls the user's measurement on each realization of one batch, and gathers its results."""

    def __init__(self, measure: Measure, spec: Spec, table: AnyTable) -> None:
        self._measure = measure
        self._spec = spec
        self._reseeding = Reseeding(measure.generators)
        self._edges = spec.walk.cell_edges(spec.window_sites)  # in sites behind the tip
        self._rows: list[dict[str, Floats]] = []  # the results of each realization so far
        self._shapes: dict[str, tuple[int, ...]] | None = None  # the first row's shapes, by name
        # The sampler must note the tip's ancestor when these numbers of steps are left.
        self.steps_left: Ints = np.empty(0, int)
        if isinstance(table, Table):  # A table in continuous time has no leaps, and takes no times.
            self.steps_left = _steps_left_at(measure.times, spec, table.frame.leap)

    def observe(
        self, index: int, final: FinalParticles, log_n: Floats, stream: np.random.Generator
    ) -> None:
        """Measure one realization. `stream` is the generator that it was sampled with."""
        spec, walk = self._spec, self._spec.walk
        steps = spec.steps - self.steps_left
        (rng,) = stream.spawn(1)  # spawning draws nothing, so it leaves the stream as it was
        key = rng.bytes(32)  # seeds the other generators that the measurement may use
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
            tree=final.tree,
        )
        file, first_line = self._measure.place
        when = f" (in realization {realization.index})"
        with blamed_on(file, when), self._reseeding.seeded_from(key):
            found = self._measure.function(realization)
        try:
            self._rows.append(self._checked(found))
        except ValueError as error:
            place = f"{file}, line {first_line}" if first_line else file
            raise BrwtipError(f"{place}: {error}{when}") from None

    def _checked(self, found: Any) -> dict[str, Floats]:
        """Return a measurement's results as arrays by name. Raise a ValueError if they are unfit.

        Every realization must give the same names and shapes as the first.
        """
        if not isinstance(found, Mapping):
            raise ValueError(
                f"measure must return named results, as in {{'gap': 0.3}}, not {found!r:.60}"
            )
        row = {_checked_name(name): _as_floats(name, value) for name, value in found.items()}
        shapes = {name: value.shape for name, value in row.items()}
        if self._shapes is None:
            self._shapes = shapes
        if shapes != self._shapes:
            raise ValueError(
                f"measure must always return the same names and shapes, not {self._shapes} and "
                f"then {shapes}; NaN can stand for what is missing"
            )
        return row

    def columns(self) -> dict[str, Floats]:
        """Return the results by name, as arrays whose first axis runs over the realizations."""
        return {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
