"""How figures name ensembles and windows."""

import re
from collections.abc import Sequence

import numpy as np

from brwtip.problem.question import Question
from brwtip.report.analysis.notation import distinctions
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.report.drawing.style import NO_EXACT


def condition_label(question: Question, xmin: float | None = None) -> str:
    """As mathematics, and empty for a free tip."""
    words = "" if question.condition.is_free else f"${question.condition.in_words(xmin)}$"
    return re.sub(r"X(min|max)", r"X_{\\\1}", words).replace("α", r"\alpha").replace(", ", "$, $")


def label_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> str:
    """For a legend whose title names the model."""
    parts = [f"$T = {ensemble.spec.T:.12g}$", condition_label(ensemble.spec, ensemble.xmin)]
    return ", ".join(filter(None, parts + distinctions(ensemble, among)))


def kind_of(ensemble: StudyEnsemble) -> str:
    return ensemble.spec.model.name + (
        ", free tip" if ensemble.spec.condition.is_free else ", conditioned tip"
    )


def description_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble] = ()) -> str:
    parts = [
        ensemble.spec.model.name,
        label_of(ensemble, ()),
        *["free"] * ensemble.spec.condition.is_free,
    ]
    return ", ".join(parts + distinctions(ensemble, among))


def marked(label: str, has_exact: bool | np.bool) -> str:
    """`legend_below` explains the mark."""
    return label if has_exact else f"{label} {NO_EXACT}"


def window_label(size: float) -> str:
    return rf"$\Delta x = {size:g}$"
