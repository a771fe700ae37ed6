"""How figures name ensembles, windows and fits."""

from collections.abc import Sequence

import numpy as np

from brwtip.analysis.fits import Fit
from brwtip.analysis.fitting import FitStatus
from brwtip.analysis.notation import distinctions, position_in
from brwtip.analysis.results import StudyEnsemble
from brwtip.drawing.style import NO_EXACT
from brwtip.physics.problem import Question


def condition_label(question: Question, position: float) -> str:
    symbol = r"X_{\min}" if question.tip is None else "X"
    return f"${symbol} = {position_in(question, position)}$"


def label_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> str:
    """For a legend whose title names the model."""
    parts = [f"$T = {ensemble.spec.T:.12g}$"]
    if (xmin := ensemble.xmin) is not None:
        parts.append(condition_label(ensemble.spec, xmin))
    return ", ".join(parts + distinctions(ensemble, among))


def kind_of(ensemble: StudyEnsemble) -> str:
    return ensemble.spec.model.name + (
        ", conditioned tip" if ensemble.spec.conditioned else ", free tip"
    )


def description_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble] = ()) -> str:
    parts = [
        ensemble.spec.model.name,
        label_of(ensemble, ()),
        *["free"] * (not ensemble.spec.conditioned),
    ]
    return ", ".join(parts + distinctions(ensemble, among))


def marked(label: str, has_exact: bool | np.bool) -> str:
    """`legend_below` explains the mark."""
    return label if has_exact else f"{label} {NO_EXACT}"


def flagged(label: str, fit: Fit) -> str:
    return label if fit.sampled.status == FitStatus.OK else f"{label} ({fit.sampled.status})"


def window_label(size: float) -> str:
    return rf"$\Delta x = {size:g}$"
