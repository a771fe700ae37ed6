"""How numbers, fits and ensembles are written for readers."""

import math
from collections.abc import Callable, Sequence

from brwtip.analysis.results import Sample
from brwtip.physics.problem import Question
from brwtip.physics.spec import Spec

SYMBOLS = {"c_bar": "c̄", "a_bar": "ā", "zeta": "ζ", "c": "c", "power": "b", "kappa": "κ"}
FIT_NAMES = {
    "mean": "Free mean",
    "gumbel": "Gumbel law",
    "plateau": "Conditioned mean",
    "median": "Median over sampled mean",
    "median_exact_mean": "Median over exact mean",
    "median_prefactor": "Median, with a power law",
    "log": "Geometric over sampled mean",
    "log_exact_mean": "Geometric over exact mean",
    "log_prefactor": "Geometric, with a power law",
}


def number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else ""


def window_range(first: float, last: float, joint: str = " to ") -> str:
    return joint.join(f"{size:g}" for size in sorted({first, last}) if math.isfinite(size))


def model_name(spec: Question) -> str:
    return spec.model.name


# What may set apart ensembles of one kind of model, T and Xmin.
_TRAITS: list[Callable[[Spec], str]] = [
    lambda spec: spec.model.settings or "variance and rate 1",
    lambda spec: f"{spec.sampler} sampler",
    lambda spec: f"{spec.rule} rule",
    lambda spec: f"threshold {spec.threshold:g}" if spec.threshold else "no threshold",
    lambda spec: f"seed {spec.seed}",
    lambda spec: f"Δx up to {spec.delta_x[-1]:g}",
    lambda spec: f"ensemble {spec.digest[:8]}",
]


def distinctions(sample: Sample, among: Sequence[Sample]) -> list[str]:
    """What it takes, beyond model, T and Xmin, to tell an ensemble from the others."""

    def problem(of: Sample) -> tuple[object, ...]:
        return of.spec.model.kind, of.spec.T, of.ensemble.xmin, of.spec.tip

    twins, found = [s.spec for s in among if s is not sample and problem(s) == problem(sample)], []
    for trait in _TRAITS:
        alike = [twin for twin in twins if trait(twin) == trait(sample.spec)]
        if len(alike) < len(twins):
            found.append(trait(sample.spec))
        twins = alike
    return found


def name_of(sample: Sample, among: Sequence[Sample]) -> str:
    xmin = sample.ensemble.xmin
    tip = "free" if xmin is None else f"{'Xmin' if sample.spec.tip is None else 'X'} = {xmin:.8g}"
    parts = [model_name(sample.spec), f"T = {sample.spec.T:.12g}", tip]
    return ", ".join(parts + distinctions(sample, among))
