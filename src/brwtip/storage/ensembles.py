"""Ensemble files. Batches, shards and merged ensembles share this one layout."""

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
_outdated: set[str] = set()  # digests of specs that an older revision has sampled


@dataclass(frozen=True)
class Header:
    spec: Spec
    digest: str  # as stored: it tells revisions of a sampler apart
    xmin: float | None  # also when it follows from alpha
    indices: range | None  # None for a selection, whose rows were picked out
    provenance: dict[str, Any]
    measure: str | None = None  # the digest of the user's measurements

    @property
    def identity(self) -> tuple[str, str | None]:
        """What must match for realizations to be put together."""
        return self.digest, self.measure

    @property
    def caveats(self) -> dict[str, str]:
        """The attributes that go with its data wherever they go."""
        is_biased, is_selection = self.spec.rule == "published", self.indices is None
        warning = "; ".join([BIAS_WARNING] * is_biased + [_SELECTION_WARNING] * is_selection)
        kind = {"kind": "selection" if is_selection else "ensemble"}
        return kind | {"warning": warning} if warning else kind


@contextmanager
def writing_ensemble(path: Path, header: Header) -> Iterator["h5py.File"]:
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
    return [name for name in datasets if name != "delta_x"]


def _header_of(record: Record) -> Header:
    spec, index, stored = Spec(**record.parameters), record.arrays["index"], record.attributes
    indices = (
        range(int(index[0]), int(index[0]) + len(index)) if record.kind == "ensemble" else None
    )
    xmin = None if math.isnan(stored["xmin"]) else float(stored["xmin"])
    return Header(spec, stored["digest"], xmin, indices, record.provenance, stored.get("measure"))


def read_header(path: Path) -> tuple[Header, range]:
    """Of a file that holds a whole range of realizations; and that range."""
    header = _header_of(load_record(path, *ENSEMBLE_KINDS, only=["index"]))
    if header.indices is None:
        raise BrwtipError(f"{path} is a selection of realizations, and cannot stand for a shard")
    return header, header.indices


def ensemble_in(record: Record) -> tuple[Header, Columns]:
    return _header_of(record), {name: record.arrays[name] for name in column_names(record.arrays)}


def load_ensemble(path: Path) -> tuple[Header, Columns]:
    return ensemble_in(load_record(path, *ENSEMBLE_KINDS))


def note_parameters(spec: Spec, stored_digest: str) -> None:
    """They reach `brwtip.sample` as plain keywords, so are remembered as they are handed out."""
    if stored_digest != spec.digest:
        _outdated.add(spec.digest)


def warn_of_replay(spec: Spec, stacklevel: int) -> None:
    if spec.digest in _outdated:
        warnings.warn(
            f"these are the parameters of an ensemble made by another revision of the "
            f"{spec.sampler} sampler: the realizations may differ from the stored ones",
            stacklevel=stacklevel + 1,
        )
