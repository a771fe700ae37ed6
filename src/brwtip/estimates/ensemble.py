"""The public `Ensemble`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brwtip.estimates import estimators as est
from brwtip.storage.ensembles import Header, load_ensemble, note_parameters, save_ensemble
from brwtip.storage.merge import check_alike, joint_provenance, stacked
from brwtip.support.arrays import Columns, Floats, Ints
from brwtip.support.errors import BrwtipError, Note
from brwtip.support.validation import numbers_in, user_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame
    from xarray import Dataset

    from brwtip.solver.exact import Exact


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Realizations of one model, time and condition, as `sample` and `load` give them.

    `ensemble[name]` is a column, with one row for each realization, and `name in ensemble` says
    whether there is one. A slice, a mask or an array of row numbers gives a *selection*: an
    ensemble of those rows, which no merge takes for a shard.

    >>> import brwtip
    >>> ensemble = brwtip.sample(10, 20, delta_x=[2, 5], n=100)
    >>> ahead = ensemble[ensemble.tip > 20.5]
    >>> ahead.is_selection, ahead.log_n_at(5).shape == (len(ahead),)
    (True, True)
    """

    _header: Header
    columns: Columns

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: slice | ArrayLike) -> "Ensemble": ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self.columns:
                raise KeyError(f"no column {key!r}; there are {', '.join(self.columns)}")
            return self.columns[key]
        if isinstance(key, tuple) or np.ndim(key) > 1:
            raise IndexError("an ensemble is indexed by realization alone; see log_n_at")
        if np.ma.is_masked(key):
            raise IndexError("these rows have masked entries; say what they mean, with .filled()")
        rows = np.atleast_1d(np.arange(len(self))[key])
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Ensemble(replace(self._header, indices=None), columns)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.columns

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        spec, sizes = self._header.spec, [f"{size:g}" for size in self.delta_x]
        shown = sizes if len(sizes) <= 8 else [*sizes[:3], "…", *sizes[-2:]]
        return (
            f"<Ensemble {spec.label}: {len(self):,}{' selected' * self.is_selection} realizations"
            f"\n  {spec.model.name}{f': {spec.model.settings}' * bool(spec.model.settings)}"
            f"\n  {spec.sampler} sampler{', BIASED published rule' * (spec.rule == 'published')}, "
            f"seed {spec.seed}\n  delta_x: {', '.join(shown)}"
            f"\n  columns: {', '.join(self.columns)}>"
        )

    @property
    def index(self) -> Ints:
        """The number of each realization, which with the seed decides its values."""
        return self["index"]

    @property
    def tip(self) -> Floats:
        """The tip's position in each realization."""
        return self["tip"]

    @property
    def log_n(self) -> Floats:
        """ln n, by realization and window. The windows are in the rising order of `delta_x`,
        whatever order they were given in; `log_n_at` takes them by size."""
        return self["log_n"]

    @property
    def delta_x(self) -> Floats:
        """The sizes of the windows, rising."""
        return np.array(self._header.spec.delta_x)

    @property
    def xmin(self) -> float | None:
        """The least position of the tip, also if alpha or tip set it; None if it has none."""
        return self._header.xmin

    @property
    def is_selection(self) -> bool:
        """Whether its rows were picked out, and so need not be a fair sample."""
        return self._header.indices is None

    @property
    def parameters(self) -> dict[str, Any]:
        """Keywords with which `brwtip.sample` replays these realizations; it warns if the sampler
        has been revised since, and cannot."""
        note_parameters(self._header.spec, self._header.digest)
        return self._header.spec.model_dump()

    @property
    def provenance(self) -> dict[str, Any]:
        """The software, command, date and CPU time that made it."""
        return self._header.provenance

    def log_n_at(self, delta_x: ArrayLike) -> Floats:
        """ln n in the window of this size.

        Args:
            delta_x: one of the sampled sizes; or a list of them, which gives a column for each, in
                the order of the list, as the exact solver's methods do.

        >>> import brwtip
        >>> brwtip.sample(10, delta_x=[2, 5], n=100).log_n_at([5, 2]).shape
        (100, 2)
        """
        asked = numbers_in(delta_x, "delta_x")
        matches = np.isclose(asked[..., None], self.delta_x, rtol=1e-9, atol=1e-12)
        if (missing := asked[~matches.any(axis=-1)]).size:
            listed = ", ".join(f"{size:.12g}" for size in self.delta_x)
            raise BrwtipError(f"delta_x={missing[0]:.12g} was not sampled; there are {listed}")
        return self.log_n[:, matches.argmax(axis=-1)]

    def _filled(self) -> "Ensemble":
        if not len(self):
            raise BrwtipError("this selection holds no realization")
        return self

    def summary(self) -> "DataFrame":
        """Estimates with their standard errors, in a table indexed by `delta_x`.

        The columns are `ln_mean_n`, `mean_ln_n`, `sd_ln_n` and `ln_median_n`, each with its
        `_error`; `effective_realizations`, the number that carry the mean; and `unreliable_mean`,
        true where those are under 100, and `ln_mean_n` and its error tend to be too low.

        >>> import brwtip
        >>> table = brwtip.sample(10, delta_x=[2, 5], n=100).summary()
        >>> bool(table.loc[5, "mean_ln_n"] > table.loc[2, "mean_ln_n"])
        True
        """
        import pandas as pd

        log_n = self._filled().log_n
        table = pd.DataFrame(
            est.table_of(est.estimates(log_n), log_n), pd.Index(self.delta_x, name="delta_x")
        )
        table.attrs = self._header.caveats
        return table.assign(unreliable_mean=table["effective_realizations"] < est.RELIABLE_ABOVE)

    def exact(self) -> "Exact":
        """The exact solver for the same model, time and condition.

        It warns where its values are not those that the rows estimate: for a selection, and under
        the published rule.

        >>> import brwtip
        >>> mean, sd = brwtip.sample(10, delta_x=5, n=100).exact().ln_n_moments(5)
        """
        from brwtip.solver.exact import solvers_for

        if caveat := self._header.caveats.get("warning"):
            warnings.warn(f"{caveat}; the exact values know nothing of that", Note, stacklevel=2)
        return solvers_for([self._header.spec.question], is_watched=True)[0]

    def save(self, path: str | Path) -> None:
        """Write an HDF5 file, which `brwtip.load` reads back.

        Args:
            path: the file. An existing one is replaced, once the new one is whole.

        >>> import brwtip
        >>> brwtip.sample(10, delta_x=5, n=100).save("free.h5")
        """
        save_ensemble(user_path(path), self._header, self.columns)

    def to_xarray(self) -> "Dataset":
        """All columns, with `index` and `delta_x` as coordinates. Needs the extra `brwtip[xarray]`.

        Its attribute `kind` is "ensemble" or "selection".

        >>> import brwtip
        >>> brwtip.sample(10, delta_x=[2, 5], n=100).to_xarray().log_n.sel(delta_x=5).shape
        (100,)
        """
        from brwtip.estimates.exports import as_dataset

        return as_dataset(self._header, self.columns)

    def plot_law(
        self, delta_x: ArrayLike | None = None, ax: "Axes | None" = None, **style: Any
    ) -> "Axes":
        """Draw the probability density of ln n, with one standard error, and return the axes.

        Args:
            delta_x: one of the sampled sizes, or a list of them; the widest if absent.
            ax: the matplotlib axes to draw on; the current ones if absent.
            **style: passed to `errorbar`, such as `color` and `label`.

        >>> import brwtip
        >>> ax = brwtip.sample(10, delta_x=[2, 5], n=100).plot_law(5, color="black")
        """
        from brwtip.estimates.plots import plot_law

        sizes = self.delta_x[-1:] if delta_x is None else np.ravel(numbers_in(delta_x, "delta_x"))
        return plot_law(self._filled().log_n_at(sizes), sizes, ax, style, self.is_selection)

    def plot_means(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean, median and geometric mean of n against Δx, and return the axes.

        Each is shown as its logarithm less γ0 Δx. An unreliable mean is hollow.

        Args:
            ax: the matplotlib axes to draw on; the current ones if absent.
            **style: passed to `errorbar`. A `label` goes before the name of each series.

        >>> import brwtip
        >>> ax = brwtip.sample(10, delta_x=[2, 5], n=100).plot_means()
        """
        from brwtip.estimates.plots import plot_means

        style = {"label": "selected"} | style if self.is_selection else style
        return plot_means(self.summary(), self._header.spec.model.gamma0, ax, style)


def read_ensemble(path: Path) -> Ensemble:
    return Ensemble(*load_ensemble(path))


def joined(parts: Sequence[Ensemble]) -> Ensemble:
    """In the order of their indices. With a gap or a selection, the result is a selection."""
    if not parts or not all(isinstance(part, Ensemble) for part in parts):
        raise BrwtipError("join takes a list of one or more ensembles")
    for number, part in enumerate(parts[1:], 1):
        check_alike(f"ensemble {number}", part._header, "ensemble 0", parts[0]._header)
    columns = stacked([part.columns for part in parts])
    index = columns["index"]
    order = np.argsort(index)
    steps = np.diff(index[order])
    if not steps.all():
        raise BrwtipError(
            f"duplicate: realization {index[order][steps.argmin()]} is there twice; "
            "sample further ones with first="
        )
    is_whole = (steps == 1).all() and not any(part.is_selection for part in parts)
    header = replace(
        parts[0]._header,
        indices=range(index.min(), index.max() + 1) if is_whole else None,
        provenance=joint_provenance([(part.provenance, 1.0) for part in parts]),
    )
    return Ensemble(header, {name: rows[order] for name, rows in columns.items()})
