"""The public class `Ensemble`: sampled realizations in memory, with their estimates and plots.

api.py makes one from a sampler's columns, or from a file. The class itself holds little logic: it
calls estimators.py, plots.py and exports.py beside it, and storage/ for its files.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brwtip.estimates import estimators as est
from brwtip.estimates.measured import HEADINGS, summary_rows
from brwtip.storage.ensembles import Header, load_ensemble, remember_if_outdated, save_ensemble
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
    """Realizations of one model, time and condition, as `sample` and `load` return them.

    `ensemble[name]` is a column: an array with one row for each realization. `name in ensemble`
    says whether there is such a column, and `columns` holds them all.

    Indexing with a slice, a mask or an array of row numbers gives a *selection*: an ensemble of
    only those rows. A selection need not be a fair sample, so `brwtip merge` refuses its file.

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
            raise IndexError(
                "an ensemble is indexed by realization alone; for a window, use log_n_at"
            )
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
        spec = self._header.spec
        rows = "selected realizations" if self.is_selection else "realizations"
        model = spec.model.name
        if spec.model.settings:
            model += f": {spec.model.settings}"
        sampler = f"{spec.sampler} sampler"
        if spec.rule == "published":
            sampler += ", BIASED published rule"
        sizes = [f"{size:g}" for size in self.delta_x]
        if len(sizes) > 8:
            sizes = [*sizes[:3], "…", *sizes[-2:]]
        return (
            f"<Ensemble {spec.label}: {len(self):,} {rows}"
            f"\n  {model}"
            f"\n  {sampler}, seed {spec.seed}"
            f"\n  delta_x: {', '.join(sizes)}"
            f"\n  columns: {', '.join(self.columns)}>"
        )

    @property
    def index(self) -> Ints:
        """The index of each realization. Together with the seed, it decides the random draws."""
        return self["index"]

    @property
    def tip(self) -> Floats:
        """The tip's position in each realization."""
        return self["tip"]

    @property
    def log_n(self) -> Floats:
        """ln n, with the shape (realizations, windows); n is the number of particles in a window.

        The windows are in the order of `delta_x`, by rising size, whatever order they were given
        in. `log_n_at` finds a window by its size.
        """
        return self["log_n"]

    @property
    def delta_x(self) -> Floats:
        """The sizes Δx of the windows behind the tip, in rising order."""
        return np.array(self._header.spec.delta_x)

    @property
    def xmin(self) -> float | None:
        """The least position allowed for the tip, even if `alpha` or `tip` set it; or None."""
        return self._header.xmin

    @property
    def is_selection(self) -> bool:
        """True if the rows were picked out of an ensemble, and so need not be a fair sample."""
        return self._header.indices is None

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords with which `brwtip.sample` replays these realizations.

        If the sampler has been revised since they were made, the replay may differ, and
        `brwtip.sample` warns of that.
        """
        remember_if_outdated(self._header.spec, self._header.digest)
        return self._header.spec.model_dump()

    @property
    def provenance(self) -> dict[str, Any]:
        """The software, command, date and CPU time that made this ensemble."""
        return self._header.provenance

    def log_n_at(self, delta_x: ArrayLike) -> Floats:
        """Return ln n in the window of this size, for each realization.

        Args:
            delta_x: one of the sampled sizes, or a list of them. A list gives a column for each
                size, in the list's own order, as the exact solver's methods do.

        >>> import brwtip
        >>> brwtip.sample(10, delta_x=[2, 5], n=100).log_n_at([5, 2]).shape
        (100, 2)
        """
        asked = numbers_in(delta_x, "delta_x")
        matches = np.isclose(asked[..., None], self.delta_x, rtol=1e-9, atol=1e-12)
        missing = asked[~matches.any(axis=-1)]
        if missing.size:
            listed = ", ".join(f"{size:.12g}" for size in self.delta_x)
            raise BrwtipError(f"delta_x={missing[0]:.12g} was not sampled; there are {listed}")
        return self.log_n[:, matches.argmax(axis=-1)]

    def _not_empty(self) -> "Ensemble":
        """Return this ensemble, or raise an error if it has no realization to estimate from."""
        if not len(self):
            raise BrwtipError("this selection holds no realization")
        return self

    def summary(self) -> "DataFrame":
        """Return estimates and their standard errors, in a pandas table indexed by `delta_x`.

        The estimates are `ln_mean_n` = ln <n>, `mean_ln_n` = <ln n>, the standard deviation
        `sd_ln_n`, and `ln_median_n`. Each has its error in a column such as `ln_mean_n_error`.

        In a wide window, a few rare realizations may carry the mean of n. The column
        `effective_realizations` = (Σn)² / Σn² says how many do. Where they are under 100,
        `unreliable_mean` is True, and `ln_mean_n` and its error tend to be too low.

        >>> import brwtip
        >>> table = brwtip.sample(10, delta_x=[2, 5], n=100).summary()
        >>> bool(table.loc[5, "mean_ln_n"] > table.loc[2, "mean_ln_n"])
        True
        """
        import pandas as pd

        log_n = self._not_empty().log_n
        columns = est.table_of(est.estimates(log_n), log_n)
        table = pd.DataFrame(columns, pd.Index(self.delta_x, name="delta_x"))
        table.attrs = self._header.caveats
        return table.assign(unreliable_mean=table["effective_realizations"] < est.RELIABLE_ABOVE)

    def measured(self) -> "DataFrame":
        """Return a summary of your own measurements, in a pandas table indexed by their `name`.

        A single number has one row. An array has a row for each `element`, such as "[3]". The
        columns are `mean`, its standard error `mean_error`, the standard deviation `sd`, and the
        `median`. These leave out NaN, which is counted in `missing`, but no `infinite` value.

        `effective_realizations` and `effective_for_error` say how many realizations carry the mean
        and its error. If they are under 100 or under 20, the error tends to be too low.
        `unreliable_mean` is then True, and a `note` says why.

        >>> import brwtip
        >>> ensemble = brwtip.sample(10, delta_x=2, n=100, measure=lambda r: {"tied": r.counts[0]})
        >>> bool(ensemble.measured().loc["tied", "mean"] >= 1)
        True
        """
        import pandas as pd

        rows = list(summary_rows(self._not_empty().columns))
        table = pd.DataFrame(rows, columns=list(HEADINGS)).set_index("name")
        table.attrs = self._header.caveats
        return table

    def exact(self) -> "Exact":
        """Return the exact solver for this ensemble's model, time and condition.

        Exact values ignore any rows that you selected, and always use the corrected rule and not
        the published one. You are warned if this ensemble differs from them in either way.

        >>> import brwtip
        >>> mean, sd = brwtip.sample(10, delta_x=5, n=100).exact().ln_n_moments(5)
        """
        from brwtip.solver.exact import solvers_for

        if caveat := self._header.caveats.get("warning"):
            warnings.warn(f"{caveat}; the exact values do not reflect that", Note, stacklevel=2)
        return solvers_for([self._header.spec.question], is_watched=True)[0]

    def save(self, path: str | Path) -> None:
        """Write an HDF5 file, which `brwtip.load` reads back.

        Args:
            path: where to write. An existing file is replaced only once the new one is whole.

        >>> import brwtip
        >>> brwtip.sample(10, delta_x=5, n=100).save("free.h5")
        """
        save_ensemble(user_path(path), self._header, self.columns)

    def to_xarray(self) -> "Dataset":
        """Return all columns as an xarray dataset, with `index` and `delta_x` as coordinates.

        The dataset's attribute `kind` is "ensemble" or "selection". This method needs xarray, which
        comes with the extra `brwtip[xarray]`.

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
            delta_x: one of the sampled sizes, or a list of them. The default is the widest.
            ax: the matplotlib axes to draw on; by default the current ones.
            **style: keywords for matplotlib's `errorbar`, such as `color` and `label`.

        >>> import brwtip
        >>> ax = brwtip.sample(10, delta_x=[2, 5], n=100).plot_law(5, color="black")
        """
        from brwtip.estimates.plots import plot_law

        sizes = self.delta_x[-1:] if delta_x is None else np.ravel(numbers_in(delta_x, "delta_x"))
        return plot_law(self._not_empty().log_n_at(sizes), sizes, ax, style, self.is_selection)

    def plot_means(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean, median and geometric mean of n against Δx, and return the axes.

        Each is shown as its logarithm less γ0 Δx. A mean that `summary` calls unreliable is drawn
        with a hollow marker.

        Args:
            ax: the matplotlib axes to draw on; by default the current ones.
            **style: keywords for matplotlib's `errorbar`. A `label` goes before each series' name.

        >>> import brwtip
        >>> ax = brwtip.sample(10, delta_x=[2, 5], n=100).plot_means()
        """
        from brwtip.estimates.plots import plot_means

        if self.is_selection:
            style = {"label": "selected"} | style
        return plot_means(self.summary(), self._header.spec.model.gamma0, ax, style)


def read_ensemble(path: Path) -> Ensemble:
    """Return the ensemble in a file, after verifying the file's checksum."""
    return Ensemble(*load_ensemble(path))


def joined(parts: Sequence[Ensemble]) -> Ensemble:
    """Return one ensemble with the realizations of all the parts, in the order of their indices.

    The result is a selection if any part is one, or if indices are missing between the parts.
    """
    if not parts or not all(isinstance(part, Ensemble) for part in parts):
        raise BrwtipError("join takes a list of one or more ensembles")
    for number, part in enumerate(parts[1:], 1):
        check_alike(f"ensemble {number}", part._header, "ensemble 0", parts[0]._header)
    columns = stacked([part.columns for part in parts])
    index = columns["index"]
    order = np.argsort(index)
    steps = np.diff(index[order])
    if (steps == 0).any():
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
