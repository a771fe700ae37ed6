"""Files of sampled realizations. See docs/formats.md, "Ensemble".

Such a file holds a `Header`, which says what was sampled, and *columns*: arrays such as `tip` and
`log_n`, with one row for each realization. A shard (the realizations of one job), a batch (the part
of a shard that is saved at a time) and a merged ensemble all have this layout, and hold a range of
consecutive indices. A *selection* holds rows that a user picked out, and has a kind of its own so
that it is never taken for a shard.

run/ and `Ensemble.save` write these files, and merge.py joins them.
"""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brwtip.problem.spec import BIAS_WARNING, Spec
from brwtip.storage.container import Record, load_record, writing
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError

if TYPE_CHECKING:
    import h5py

ENSEMBLE_KINDS = ("ensemble", "selection")
_SELECTION_WARNING = "these rows are a selection, and need not be a fair sample"
_outdated: set[str] = set()  # the digests of the specs that `remember_if_outdated` has remembered


@dataclass(frozen=True)
class Header:
    """Everything about an ensemble except its columns."""

    spec: Spec  # the model, T, condition and all else that decides the samples
    digest: str  # the spec's digest when it was sampled, which tells revisions of a sampler apart
    xmin: float | None  # the tip's least position, also if alpha or tip set it; None if it has none
    indices: range | None  # the indices of the realizations; None for a selection
    provenance: dict[str, Any]  # the software, command, date and CPU time that made the ensemble
    measure: str | None = None  # the digest of the user's measurements; None if there are none

    @property
    def identity(self) -> tuple[str, str | None]:
        """The two digests that must match for realizations to be put into one ensemble."""
        return self.digest, self.measure

    @property
    def caveats(self) -> dict[str, str]:
        """The attributes that accompany the data into every file, summary and xarray dataset.

        `kind` is "ensemble" or "selection". `warning` is there only for a selection or the
        published rule, whose rows need not be a fair sample.
        """
        is_selection = self.indices is None
        attributes = {"kind": "selection" if is_selection else "ensemble"}
        reasons = []
        if self.spec.rule == "published":
            reasons.append(BIAS_WARNING)
        if is_selection:
            reasons.append(_SELECTION_WARNING)
        if reasons:
            attributes["warning"] = "; ".join(reasons)
        return attributes


@contextmanager
def writing_ensemble(path: Path, header: Header) -> Iterator["h5py.File"]:
    """Yield a new HDF5 file that already holds the header, for the caller to add the columns."""
    spec, caveats = header.spec, header.caveats
    with writing(path, caveats["kind"], spec.model_dump(), header.provenance) as file:
        file.attrs.update(digest=header.digest, model=spec.model.kind, T=spec.T, seed=spec.seed)
        xmin = math.nan if header.xmin is None else header.xmin
        file.attrs.update(caveats, sampler=spec.sampler, xmin=xmin)
        if header.measure:
            file.attrs["measure"] = header.measure
        file["delta_x"] = spec.delta_x
        yield file


def save_ensemble(path: Path, header: Header, columns: Columns) -> None:
    with writing_ensemble(path, header) as file:
        file.update(columns)


def column_names(datasets: Iterable[str]) -> list[str]:
    """Return the names of the datasets that have a row for each realization: all but delta_x."""
    return [name for name in datasets if name != "delta_x"]


def _header_of(record: Record) -> Header:
    """Return the header of an ensemble's file, of whose datasets only `index` is needed."""
    spec = Spec(**record.parameters)
    index = record.arrays["index"]
    indices = None
    if record.kind == "ensemble":
        indices = range(int(index[0]), int(index[0]) + len(index))
    stored = record.attributes
    xmin = None if math.isnan(stored["xmin"]) else float(stored["xmin"])
    return Header(spec, stored["digest"], xmin, indices, record.provenance, stored.get("measure"))


def read_header(path: Path) -> tuple[Header, range]:
    """Return a file's header, and the range of indices of the realizations in the file.

    The checksum is verified. A selection is refused, since its rows are not such a range.
    """
    header = _header_of(load_record(path, *ENSEMBLE_KINDS, only=["index"]))
    if header.indices is None:
        raise BrwtipError(f"{path} is a selection of realizations, and cannot serve as a shard")
    return header, header.indices


def ensemble_in(record: Record) -> tuple[Header, Columns]:
    """Return the header and the columns of an ensemble's file that has already been read."""
    return _header_of(record), {name: record.arrays[name] for name in column_names(record.arrays)}


def load_ensemble(path: Path) -> tuple[Header, Columns]:
    """Return the header and the columns of an ensemble's file, after verifying its checksum."""
    return ensemble_in(load_record(path, *ENSEMBLE_KINDS))


def remember_if_outdated(spec: Spec, stored_digest: str) -> None:
    """Remember a spec if its stored ensemble was made by another revision of the sampler.

    `Ensemble.parameters` calls this as it hands the spec out. The spec comes back to
    `brwtip.sample` as plain keywords, which cannot say what revision they came from.
    """
    if stored_digest != spec.digest:
        _outdated.add(spec.digest)


def warn_if_outdated(spec: Spec, stacklevel: int) -> None:
    """Warn if `remember_if_outdated` has remembered this spec, so that a replay may differ.

    `stacklevel` is what the caller would pass to `warnings.warn` itself.
    """
    if spec.digest in _outdated:
        warnings.warn(
            f"these are the parameters of an ensemble made by another revision of the "
            f"{spec.sampler} sampler: the realizations may differ from the stored ones",
            stacklevel=stacklevel + 1,
        )
