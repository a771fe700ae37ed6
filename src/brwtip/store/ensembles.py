"""Ensemble files. Batches, shards and merged ensembles share this one layout."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from brwtip.arrays import Columns, Floats, Ints
from brwtip.physics.spec import Spec
from brwtip.store.container import json_attribute, reading, writing
from brwtip.store.replays import note_parameters

BIAS_WARNING = "BIASED: sampled with the paper's published marked-particle rule"


@dataclass(frozen=True)
class Header:
    spec: Spec
    digest: str  # as stored: it tells revisions of a sampler apart
    xmin: float | None  # also when it follows from alpha
    indices: range
    provenance: dict[str, Any]


@dataclass(frozen=True)
class Ensemble:
    """Realizations as numpy arrays. `ensemble[name]` gives any column."""

    _header: Header
    columns: Columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        return f"<Ensemble {self._header.spec.label}: {len(self)} × {', '.join(self.columns)}>"

    @property
    def index(self) -> Ints:
        return self["index"]

    @property
    def tip(self) -> Floats:
        return self["tip"]

    @property
    def log_n(self) -> Floats:
        return self["log_n"]

    @property
    def delta_x(self) -> Floats:
        return np.array(self._header.spec.delta_x)

    @property
    def xmin(self) -> float | None:
        return self._header.xmin

    @property
    def parameters(self) -> dict[str, Any]:
        """Keywords with which `brwtip.sample` replays these realizations; it warns if the sampler
        has been revised since, and cannot."""
        note_parameters(self._header.spec, self._header.digest)
        return self._header.spec.model_dump()

    @property
    def provenance(self) -> dict[str, Any]:
        return self._header.provenance


@contextmanager
def writing_ensemble(path: Path, header: Header) -> Iterator[h5py.File]:
    spec = header.spec
    with writing(path, "ensemble", spec.model_dump(), header.provenance) as file:
        file.attrs.update(digest=header.digest, model=spec.model.kind, T=spec.T, seed=spec.seed)
        xmin = math.nan if header.xmin is None else header.xmin
        file.attrs.update(sampler=spec.sampler, xmin=xmin)
        if spec.rule == "published":
            file.attrs["warning"] = BIAS_WARNING
        file["delta_x"] = spec.delta_x
        yield file


def save_ensemble(path: Path, header: Header, columns: Columns) -> None:
    with writing_ensemble(path, header) as file:
        file.update(columns)


def column_names(file: h5py.File) -> list[str]:
    return [name for name in file if name != "delta_x"]


def _header_of(file: h5py.File) -> Header:
    spec, first = Spec(**json_attribute(file, "parameters")), int(file["index"][0])
    xmin = float(file.attrs["xmin"]) if spec.conditioned else None
    indices = range(first, first + len(file["index"]))
    return Header(spec, file.attrs["digest"], xmin, indices, json_attribute(file, "provenance"))


def read_header(path: Path) -> Header:
    with reading(path, "ensemble") as file:
        return _header_of(file)


def load_ensemble(path: Path) -> Ensemble:
    with reading(path, "ensemble") as file:
        return Ensemble(_header_of(file), {name: file[name][:] for name in column_names(file)})
