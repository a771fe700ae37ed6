"""Table 1, and the fits beside the paper's values."""

import math
from collections.abc import Iterator
from typing import Any

from brwtip.analysis.fits import Fit
from brwtip.analysis.fitting import Parameter, Status
from brwtip.analysis.paper.claims import CONSTANTS
from brwtip.analysis.paper.ranges import PAPER_ALPHA
from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity
from brwtip.estimators import RELIABLE_ABOVE

_GOODNESS = ("chi2", "expected_chi2", "p_value", "rms_residual", "ks_distance")


def table1_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    """The paper prints the nominal distance for its α; the true one is from u = 1/2 to Xmin."""
    spec, alpha = sample.spec, sample.spec.alpha or PAPER_ALPHA
    yield {
        "T": spec.T,
        "xmin": sample.ensemble.xmin,
        "nominal_distance": spec.model.scaling_distance(spec.T, alpha),
        "distance": sample.distance,
        "alpha": alpha,
        "alpha_is": "given" if spec.alpha else "assumed",
        "model": spec.model.kind,
    }


def _note(fit: Fit) -> str:
    if not fit.sampled.parameters:
        return fit.sampled.status
    notes = [] if fit.reliable else [f"unreliable: rests on under {RELIABLE_ABOVE} realizations"]
    if fit.exact and fit.exact.status != Status.OK:
        notes.append(f"the exact fit {fit.exact.status}")
    return "; ".join(notes)


def fit_rows(fit: Fit) -> Iterator[dict[str, Any]]:
    """One for each parameter. The paper's value stands only beside its own ensemble."""
    constants, named = CONSTANTS.get(fit.name.removesuffix("_exact_mean")), identity(fit.sample)
    paper = constants.values if constants and constants.belong_to(fit.sample) else {}
    exact = fit.exact.values if fit.exact else {}
    for name in fit.parameter_names:
        value, error = fit.sampled.parameters.get(name, Parameter(math.nan, math.nan))
        yield {
            "fit": fit.name,
            "parameter": name,
            "T": named["T"],
            "delta_x_from": min(fit.sizes, default=math.nan),
            "delta_x_to": max(fit.sizes, default=math.nan),
            "paper": paper.get(name, math.nan),
            "value": value,
            "error": error,
            "exact": exact.get(name, math.nan),
            **{key: getattr(fit.sampled, key) for key in _GOODNESS},
            "note": _note(fit),
            "status": fit.sampled.status,
            "xmin": named["xmin"],
            "model": named["model"],
            "ensemble": fit.sample.key,
        }
