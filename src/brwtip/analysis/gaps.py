"""Gaps between the leading particles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity
from brwtip.arrays import Floats
from brwtip.estimators import jackknife_mean
from brwtip.physics.models import BBM

# Free BBM as T → ∞, from the FKPP hierarchy (Brunet and Derrida, arXiv:0905.0613), at variance 1.
FREE_BBM_GAPS = np.array([0.496, 0.303, 0.220, 0.173, 0.142, 0.121]) / np.sqrt(2)


def censored_gaps(sample: Sample) -> Floats:
    """By realization and rank. A particle beyond the widest window is put on its edge, so that no
    realization is dropped and each gap is a lower bound."""
    leaders, edge = sample.ensemble["leaders"], sample.ensemble.tip - sample.delta_x[-1]
    return -np.diff(np.where(np.isnan(leaders), edge[:, None], leaders), axis=1)


def gap_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    means, errors = jackknife_mean(censored_gaps(sample))
    censored = np.isnan(sample.ensemble["leaders"][:, 1:]).sum(axis=0)
    is_free_bbm = isinstance(sample.spec.model, BBM) and not sample.spec.conditioned
    exact = dict(enumerate(sample.exact.get("mean_gaps", ())))
    limit = (
        dict(enumerate(FREE_BBM_GAPS * np.sqrt(2) / sample.spec.model.gamma0))
        if is_free_bbm
        else {}
    )
    for i, mean in enumerate(means):
        note = f"lower bound: {censored[i]} realizations end before this rank"
        yield identity(sample) | {
            "rank": i + 1,
            "mean_gap": mean,
            "error": errors[i],
            "exact": exact.get(i, np.nan),
            "infinite_T": limit.get(i, np.nan),
            "note": note if censored[i] else "",
        }
