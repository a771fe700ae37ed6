"""Joining ensembles in memory."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brwtip.datasets.ensemble import Ensemble
from brwtip.errors import BrwtipError
from brwtip.store.merge import check_alike, joint_provenance, stacked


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
