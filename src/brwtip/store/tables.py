"""FKPP table files."""

from pathlib import Path

import numpy as np

from brwtip.errors import BrwtipError
from brwtip.fkpp.rows import make_row
from brwtip.fkpp.slabs import packed
from brwtip.fkpp.table import Table, frame_for
from brwtip.physics.problem import Problem
from brwtip.store.container import differences, json_attribute, provenance, reading, writing

_DATASETS = ("step", "first", "log_scale", "value_bounds", "values")


def save_table(path: Path, asked: Problem, table: Table) -> None:
    slab = packed(table.checkpoints)
    with writing(path, "table", asked.model_dump(), provenance()) as file:
        file.attrs["xmin"] = np.nan if table.problem.least is None else table.problem.least
        file.attrs.update(tilt=table.frame.tilt, leap=table.frame.leap, ln_p_tail=table.log_p_tail)
        for name in _DATASETS:
            file[name] = getattr(slab, name)
        if asked.walk.can_die:
            file["plateau"] = slab.plateau


def load_table(path: Path, wanted: Problem) -> Table:
    with reading(path, "table") as file:
        asked = Problem(**json_attribute(file, "parameters"))
        problem = asked
        if asked.alpha is not None:
            problem = Problem(model=asked.model, T=asked.T, xmin=float(file.attrs["xmin"]))
        if wanted.problem not in (asked, problem):
            mismatch = differences(wanted.problem.model_dump(), asked.model_dump())
            raise BrwtipError(f"{path} is the table of another problem: {mismatch}")
        step, first, log_scale, bounds, values = (file[name][:] for name in _DATASETS)
        plateau = file["plateau"][:] if "plateau" in file else np.ones(len(step))
    frame = frame_for(problem)
    pieces = zip(step, first, log_scale, np.split(values, bounds[1:-1]), plateau, strict=True)
    return Table(problem, frame, [make_row(frame, *piece) for piece in pieces])
