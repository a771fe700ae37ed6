"""Files of FKPP tables. See docs/formats.md, "Table", and docs/method.md, "The FKPP table".

`brwtip table` solves the FKPP equation once and saves the table, and every job that samples the
same question loads it. A file holds only the table's *checkpoints*: the few rows, each u at one
time, from which the other rows are replayed.
"""

from pathlib import Path

import numpy as np

from brwtip.fkpp.building import build_table, with_untilted_rows
from brwtip.fkpp.rows import make_row
from brwtip.fkpp.slabs import packed
from brwtip.fkpp.table import Table, frame_for
from brwtip.problem.question import Question
from brwtip.storage.container import (
    describe_differences,
    json_attribute,
    provenance,
    reading,
    writing,
)
from brwtip.support.errors import BrwtipError

# These fields of a `Slab` are stored, under their own names.
_DATASETS = ("step", "first", "log_scale", "value_bounds", "values")


def save_table(path: Path, asked: Question, table: Table) -> None:
    """Write a table's checkpoints to a file.

    `asked` is the question as the user put it. If that has an alpha, the table's own question has
    the resulting Xmin in its place, and the file records both.
    """
    slab = packed(table.tilted.checkpoints)
    xmin = table.question.condition.least
    with writing(path, "table", asked.model_dump(), provenance()) as file:
        file.attrs["xmin"] = np.nan if xmin is None else xmin
        file.attrs.update(
            tilt=table.tilted.frame.tilt, leap=table.frame.leap, ln_p_tail=table.log_p_tail
        )
        for name in _DATASETS:
            file[name] = getattr(slab, name)
        if asked.walk.can_die:
            # "plateau" is the format's name for the survival probability at each checkpoint.
            file["plateau"] = slab.survival


def load_table(path: Path, wanted: Question) -> Table:
    """Return the table in a file, and raise an error if it does not answer the `wanted` question.

    A table that was asked for by alpha also answers the question with the resulting Xmin. Untilted
    rows are computed again if the table needs them; see docs/method.md, "Both tails".
    """
    with reading(path, "table") as file:
        asked = Question(**json_attribute(file, "parameters"))
        question = asked
        if asked.alpha is not None:
            question = Question(model=asked.model, T=asked.T, xmin=float(file.attrs["xmin"]))
        if wanted.question not in (asked, question):
            mismatch = describe_differences(wanted.question.model_dump(), asked.model_dump())
            raise BrwtipError(f"{path} is the table of another question: {mismatch}")
        step, first, log_scale, bounds, values = (file[name][:] for name in _DATASETS)
        survival = file["plateau"][:] if "plateau" in file else np.ones(len(step))
    if not question.walk.has_front:
        # Such a walk has only untilted rows, which cannot be restored from the file.
        return build_table(question)
    frame = frame_for(question)
    values_by_row = np.split(values, bounds[1:-1])
    stored_rows = zip(step, first, log_scale, values_by_row, survival, strict=True)
    checkpoints = [make_row(frame, *fields) for fields in stored_rows]
    return with_untilted_rows(Table(question, frame, checkpoints))
