"""Times of last common ancestors."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity
from brwtip.arrays import Floats

KINDS = ("ancestor_beyond", "ancestor_leaders", "ancestor_pair")
_FRACTIONS = (0.01, 0.1, 0.5, 0.9, 0.99)


def defined_times(sample: Sample, kind: str) -> Floats:
    """Without realizations where the set of particles is empty or leaves the window."""
    times = sample.ensemble[kind]
    return np.asarray(times[np.isfinite(times)])


def ancestor_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    """P(the ancestor lives at t or later)."""
    for kind in KINDS:
        times = defined_times(sample, kind)
        for fraction in _FRACTIONS if len(times) else ():
            step = round(fraction * sample.spec.steps)
            share = float(np.mean(times > (step - 0.5) * sample.spec.walk.dt))
            yield identity(sample) | {
                "ancestor": kind.removeprefix("ancestor_"),
                "undefined": len(sample.ensemble) - len(times),
                "t": step * sample.spec.walk.dt,
                "probability": share,
                "error": math.sqrt(share * (1 - share) / len(times)),
                "exact": sample.exact["ancestor_tail"][step] if kind == KINDS[0] else math.nan,
            }
