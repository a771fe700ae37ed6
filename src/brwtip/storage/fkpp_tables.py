"""FKPP table files."""

from pathlib import Path

import numpy as np

from brwtip.fkpp.building import build_table, completed
from brwtip.fkpp.rows import make_row
from brwtip.fkpp.slabs import packed
from brwtip.fkpp.table import Table, frame_for
from brwtip.problem.question import Question
from brwtip.storage.container import differences, json_attribute, provenance, reading, writing
from brwtip.support.errors import BrwtipError

_DATASETS = ("step", "first", "log_scale", "value_bounds", "values")


def save_table(path: Path, asked: Question, table: Table) -> None:
    slab, least = packed(table.tilted.checkpoints), table.question.condition.least
    with writing(path, "table", asked.model_dump(), provenance()) as file:
        file.attrs["xmin"] = np.nan if least is None else least
        file.attrs.update(
            tilt=table.tilted.frame.tilt, leap=table.frame.leap, ln_p_tail=table.log_p_tail
        )
        for name in _DATASETS:
            file[name] = getattr(slab, name)
        if asked.walk.can_die:
            file["plateau"] = slab.survival


def load_table(path: Path, wanted: Question) -> Table:
    with reading(path, "table") as file:
        asked = Question(**json_attribute(file, "parameters"))
        question = asked
        if asked.alpha is not None:
            question = Question(model=asked.model, T=asked.T, xmin=float(file.attrs["xmin"]))
        if wanted.question not in (asked, question):
            mismatch = differences(wanted.question.model_dump(), asked.model_dump())
            raise BrwtipError(f"{path} is the table of another question: {mismatch}")
        step, first, log_scale, bounds, values = (file[name][:] for name in _DATASETS)
        survival = file["plateau"][:] if "plateau" in file else np.ones(len(step))
    if not question.walk.has_front:  # rows without a tilt are not stored
        return build_table(question)
    frame = frame_for(question)
    pieces = zip(step, first, log_scale, np.split(values, bounds[1:-1]), survival, strict=True)
    return completed(Table(question, frame, [make_row(frame, *piece) for piece in pieces]))
