"""How figures name ensembles and windows in their titles and legends.

The labels have matplotlib's mathematics between $ signs. `analysis.notation` has the plain names
that tables use, and decides which traits it takes to tell an ensemble from the others in `among`.
"""

import re
from collections.abc import Sequence

import numpy as np

from brwtip.problem.question import Question
from brwtip.report.analysis.notation import distinctions
from brwtip.report.analysis.results import StudyEnsemble
from brwtip.report.drawing.style import NO_EXACT


def condition_label(question: Question, xmin: float | None = None) -> str:
    """Return the condition on the tip as mathematics, or "" for a free tip.

    If the question gives α, then `xmin` is the bound that α has led to, and is shown in its place.
    """
    if question.condition.is_free:
        return ""
    if question.is_limit:
        return question.condition.in_words()
    tex = re.sub(r"X(min|max)", r"X_{\\\1}", question.condition.in_words(xmin))
    bounds = tex.replace("α", r"\alpha").split(", ")
    return ", ".join(f"${bound}$" for bound in bounds)


def label_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble]) -> str:
    """Return an ensemble's T, condition and traits, for a legend whose title names the model."""
    time = r"\infty" if ensemble.spec.is_limit else f"{ensemble.spec.T:.12g}"
    parts = [f"$T = {time}$", condition_label(ensemble.spec, ensemble.xmin)]
    return ", ".join(filter(None, parts + distinctions(ensemble, among)))


def kind_of(ensemble: StudyEnsemble) -> str:
    """Return the model and the kind of tip, as in "lattice, free tip", for a legend's title."""
    tip = "free" if ensemble.spec.condition.is_free else "conditioned"
    return f"{ensemble.spec.model.name}, {tip} tip"


def description_of(ensemble: StudyEnsemble, among: Sequence[StudyEnsemble] = ()) -> str:
    """Return a label that stands alone: an ensemble's model, T, condition and traits."""
    parts = [ensemble.spec.model.name, label_of(ensemble, ())]
    if ensemble.spec.condition.is_free:
        parts.append("free")
    return ", ".join(parts + distinctions(ensemble, among))


def marked(label: str, has_exact: bool | np.bool) -> str:
    """Add a dagger to the label of a series without exact values. `legend_below` explains it."""
    return label if has_exact else f"{label} {NO_EXACT}"


def window_label(size: float) -> str:
    return rf"$\Delta x = {size:g}$"
