"""The statements with which a report opens, and its table of what was run.

`page` shows them: how large the counts are (`typical_counts`), whether the samples agree with the
exact values (`agreement`), and what the symbols mean. All texts may have TeX between $ signs.
"""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.report.analysis.notation import counted, name_of, question_name, window_range
from brwtip.report.analysis.results import Results, Solved, StudyEnsemble
from brwtip.report.sections import Section, ensemble_names, make_section
from brwtip.storage.text_tables import Rows
from brwtip.study.figure_specs import ANY, Statement

# Correct samples are said to disagree with the exact values in at most this share of studies.
_FALSE_ALARM_RATE = 0.01
# From this size on, a number in a headline is written as a power of ten.
_POWERS_OF_TEN_FROM = 1e4

# Every report explains these symbols. A table may add more in its `TableSpec`.
SYMBOLS = {
    "$T$, $X$": "the final time, and the tip: the rightmost position at that time",
    r"$X_{\min}$": r"a conditioned tip has $X \geq X_{\min}$; a free tip has no condition",
    r"$X_{\max}$": r"a tip that is held low has $X \leq X_{\max}$",
    r"$\Delta x$, $n$": r"the window's size, and the number of particles in $[X - \Delta x, X]$",
    r"$\langle n \rangle$": r"the mean of $n$; its geometric mean is "
    r"$e^{\langle \ln n \rangle}$",
    "$m_T$": "the front: the median of a free tip",
    r"$\gamma_0$, $v$, $\gamma_0 v″$": "the front's decay rate and speed, and the variance per "
    "unit time of a particle that keeps up with it",
    r"$\alpha$": r"$\exp[-(X_{\min} - m_T)^2 / 2\gamma_0 v″ T]$, which is near 1 in the scaling "
    "region",
    r"$\pm$, $z$": "one standard error; and sampled minus exact, as the normal deviate that is "
    "as unlikely",
    r"$T = \infty$": r"the limit of large $T$; a conditioned tip is then far ahead, at "
    r"$1 \ll X_{\min} - m_T \ll T$",
    "exact": "computed from the FKPP equation, without sampling",
    "threshold": "the number of particles above which a sampler follows only their mean",
}


def _describe_model(question: Question) -> str:
    """Return the question's model in words, with the constants of its front if it has one."""
    model = question.model
    name = model.description
    if model.settings:
        name += f" with {model.settings}"
    if not question.walk.has_front:
        return rf"{name}, which has no $\gamma_0$"
    return (
        rf"{name}; $\gamma_0 = {model.gamma0:.5g}$, $v = {model.velocity:.5g}$, "
        rf"$\gamma_0 v″ = {model.diffusivity:.5g}$"
    )


def _describe_sampler(spec: Spec) -> str:
    """Return the sampler's name, with its threshold and a warning if its rule is the biased one."""
    text: str = spec.sampler
    if spec.threshold:
        text += f", threshold {spec.threshold:g}"
    if spec.rule == "published":
        text += " (BIASED published rule)"
    return text


def _describe_exact_values(solved: Solved) -> str:
    """Return at how many windows each statistic was solved, as in "mean at 12, median at 3"."""
    words = {"ln_mean_n": "mean", "mean_ln_n": "⟨ln n⟩", "ln_median_n": "median"}
    counts = {word: np.isfinite(solved[name]).sum() for name, word in words.items()}
    return ", ".join(f"{word} at {count}" for word, count in counts.items() if count) or "none"


def _describe_windows(solved: Solved) -> str:
    """Return the number of windows and the range of their sizes, as in "12, Δx = 5 to 90"."""
    return f"{len(solved.delta_x)}, Δx = {window_range(solved.delta_x[0], solved.delta_x[-1])}"


def _limit_row(limit: Solved, results: Results) -> dict[str, str]:
    """Return the row of `what_was_run` for an entry at T = ∞, which has no samples."""
    return {
        "ensemble": question_name(limit.question, results),
        "realizations": "",
        "sampler": "none",
        "windows": _describe_windows(limit),
        "windows with exact values": _describe_exact_values(limit),
        "note": "",
    }


def _drawn_ensembles(results: Results) -> list[StudyEnsemble]:
    """Return the ensembles that the figures show.

    A figure that accepts any ensemble does not count, and nor does one that only fills in.
    """
    return [
        ensemble
        for figure_spec in results.layout.figure_specs.values()
        if figure_spec.requirement != ANY and figure_spec.prominence >= 0
        for ensemble in results.meeting(figure_spec.requirement)
    ]


def what_was_run(results: Results) -> Section:
    """Return the section that lists the study's ensembles and its entries at T = ∞."""
    ensembles = results.ensembles
    total = sum(len(ensemble) for ensemble in ensembles)
    models = dict.fromkeys(map(_describe_model, results.questions))
    text = f"{counted(len(ensembles), 'ensemble')}, with {counted(total, 'realization')} in all"
    if results.limits:
        text += ", and exact values at T = ∞"
    text += f", of {'; and of '.join(models)}."

    names = ensemble_names(results)
    # Which ensembles a user's own figure shows is not known.
    has_own_figure = any(own.kind == "figure" for own in results.layout.own_files)
    drawn = [] if has_own_figure else _drawn_ensembles(results)
    rows = [
        {
            "ensemble": names[ensemble.key],
            "realizations": f"{len(ensemble):,}",
            "sampler": _describe_sampler(ensemble.spec),
            "windows": _describe_windows(ensemble.solved),
            "windows with exact values": _describe_exact_values(ensemble.solved),
            "note": "in no figure" if drawn and ensemble not in drawn else "",
        }
        for ensemble in ensembles
    ]
    rows += [_limit_row(limit, results) for limit in results.limits]
    return make_section("What was run", text, rows)


def _rough_number(logarithm: float) -> str:
    """Write the number that has this natural logarithm: to two digits, or as a power of ten."""
    if logarithm < math.log(_POWERS_OF_TEN_FROM):
        rounded = float(f"{math.exp(logarithm):.2g}")
        return f"{rounded:g}"  # Formatting it again gives 1200 rather than 1.2e+03.
    return f"$10^{{{logarithm / math.log(10):.0f}}}$"


def typical_counts(results: Results) -> list[Statement]:
    """Return a headline for each kind of tip, with the median count and the exact mean's excess.

    The kinds are a free tip, one forced ahead, and one with an Xmax. Each headline is about the
    widest window of the last such ensemble, which has the largest T. Only ensembles with the
    study's main model and method of sampling are considered.
    """
    last_of_each_kind = {
        (each.spec.condition.is_free, each.spec.condition.is_forced): each
        for each in results.ensembles
        if each.planned.is_main
    }
    statements = []
    for ensemble in last_of_each_kind.values():
        ln_median = ensemble.estimate("ln_median_n").value[-1]
        ln_mean = ensemble.solved["ln_mean_n"][-1]
        window = f"within Δx = {ensemble.delta_x[-1]:g} of the tip"
        text = f"the median count {window} is about {_rough_number(ln_median)}."
        if math.isfinite(ln_mean):
            text += f" The exact mean is about {_rough_number(ln_mean - ln_median)} times that."
        statements.append(Statement(f"{name_of(ensemble, results.ensembles)}:", text))
    return statements


def _is_usable(row: dict[str, Any]) -> bool:
    """Return whether a comparison has a score, and no note that calls its error unreliable."""
    has_note = isinstance(row["note"], str)  # An empty cell is read back as NaN.
    return not has_note and math.isfinite(row["z"])


def agreement(comparisons: Rows, names: list[str]) -> list[Statement]:
    """Answer the question whether the samples agree with the exact values.

    `comparisons` are rows of the table `against_exact`, as `read_tables` returns them. The first
    statement is the verdict. A second lists any ensembles of `names` that went untested, unless
    nothing could be tested at all.

    The largest |z| is held to Bonferroni's bound, which is valid although the scores of one
    ensemble are correlated. See docs/method.md, "Errors and fits".
    """
    usable = [row for row in comparisons if _is_usable(row)]
    if not usable:
        return [Statement("Not tested.", "No reliable estimate has an exact value.", "open")]
    bound = -ndtri(_FALSE_ALARM_RATE / 2 / len(usable))
    text = (
        f"Of {counted(len(usable), 'comparison')} of counts, the largest $|z|$ is "
        f"{max(abs(row['z']) for row in usable):.1f}. Chance passes {bound:.1f} in at most "
        f"{_FALSE_ALARM_RATE:.0%} of studies."
    )
    if left_out := len(comparisons) - len(usable):
        text += f" This leaves out {left_out} without a reliable error."
    disagreeing = dict.fromkeys(row["ensemble"] for row in usable if abs(row["z"]) > bound)
    if disagreeing:
        statements = [Statement("No.", f"{text} These disagree:", "bad", tuple(disagreeing))]
    else:
        statements = [Statement("Yes.", text, "good")]
    tested = {row["ensemble"] for row in usable}
    if untested := tuple(name for name in names if name not in tested):
        reason = "no reliable estimate has an exact value in"
        statements.append(Statement("Not tested:", reason, "open", untested))
    return statements
