"""The report's opening: what was run, and whether samples and solver agree."""

import math

import numpy as np
from scipy.special import ndtri

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.report.analysis.notation import counted, name_of, question_name, window_range
from brwtip.report.analysis.results import Results, Solved
from brwtip.report.sections import Section, ensemble_names, section_of
from brwtip.storage.text_tables import Rows
from brwtip.study.figure_specs import ANY, Statement

_FALSE_ALARMS = 0.01  # the most, for all of a study's comparisons together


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


def _model(spec: Question) -> str:
    model = spec.model
    name = model.description + f" with {model.settings}" * bool(model.settings)
    if not spec.walk.has_front:
        return rf"{name}, which has no $\gamma_0$"
    return (
        rf"{name}; $\gamma_0 = {model.gamma0:.5g}$, $v = {model.velocity:.5g}$, "
        rf"$\gamma_0 v″ = {model.diffusivity:.5g}$"
    )


def _method(spec: Spec) -> str:
    threshold = f", threshold {spec.threshold:g}" if spec.threshold else ""
    return spec.sampler + threshold + (" (BIASED published rule)" * (spec.rule == "published"))


def _solved(solved: Solved) -> str:
    words = {"ln_mean_n": "mean", "mean_ln_n": "⟨ln n⟩", "ln_median_n": "median"}
    counts = {word: np.isfinite(solved[name]).sum() for name, word in words.items()}
    return ", ".join(f"{word} at {count}" for word, count in counts.items() if count) or "none"


def _windows(solved: Solved) -> str:
    return f"{len(solved.delta_x)}, Δx = {window_range(*solved.delta_x[[0, -1]])}"


def _limit_line(limit: Solved, results: Results) -> dict[str, str]:
    return {
        "ensemble": question_name(limit.question, results),
        "realizations": "",
        "sampler": "none",
        "windows": _windows(limit),
        "windows with exact values": _solved(limit),
        "note": "",
    }


def what_was_run(results: Results) -> Section:
    ensembles, names = results.ensembles, ensemble_names(results)
    needs = [
        figure_spec.requirement
        for figure_spec in results.layout.figure_specs.values()
        if figure_spec.requirement != ANY
    ]
    drawn = [ensemble for requirement in needs for ensemble in results.meeting(requirement)]
    models = dict.fromkeys(map(_model, results.questions))
    total = sum(len(ensemble) for ensemble in ensembles)
    text = (
        f"{counted(len(ensembles), 'ensemble')}, with {counted(total, 'realization')} in all"
        f"{', and exact values at T = ∞' * bool(results.limits)}, of "
        f"{'; and of '.join(models)}."
    )
    lines = [
        {
            "ensemble": names[ensemble.key],
            "realizations": f"{len(ensemble):,}",
            "sampler": _method(ensemble.spec),
            "windows": _windows(ensemble.solved),
            "windows with exact values": _solved(ensemble.solved),
            "note": "in no figure" if drawn and ensemble not in drawn else "",
        }
        for ensemble in ensembles
    ]
    lines += [_limit_line(limit, results) for limit in results.limits]
    return section_of("What was run", text, lines)


def _in_words(log_ratio: float) -> str:
    if log_ratio < math.log(1e4):
        return f"{float(f'{math.exp(log_ratio):.2g}'):g}"
    return f"$10^{{{log_ratio / math.log(10):.0f}}}$"


def counts_in_short(results: Results) -> list[Statement]:
    """For the last ensemble of each kind of tip, in its widest window."""
    kinds = {
        (each.spec.condition.is_free, each.spec.condition.is_forced): each
        for each in results.ensembles
        if each.planned.is_main
    }
    statements = []
    for ensemble in kinds.values():
        typical, mean = ensemble.estimate("ln_median_n").value[-1], ensemble.solved["ln_mean_n"][-1]
        window = f"within Δx = {ensemble.delta_x[-1]:g} of the tip"
        text = f"the median count {window} is about {_in_words(typical)}."
        if math.isfinite(mean):
            text += f" The exact mean is about {_in_words(mean - typical)} times that."
        statements.append(Statement(f"{name_of(ensemble, results.ensembles)}:", text))
    return statements


def agreement(comparisons: Rows, names: list[str]) -> list[Statement]:
    """Bonferroni's bound holds although the scores of one ensemble are correlated."""
    usable = [r for r in comparisons if not isinstance(r["note"], str) and math.isfinite(r["z"])]
    tested = {line["ensemble"] for line in usable}
    if not usable:
        return [Statement("Not tested.", "No reliable estimate has an exact value.", "open")]
    limit = -ndtri(_FALSE_ALARMS / 2 / len(usable))
    text = (
        f"Of {counted(len(usable), 'comparison')} of counts, the largest $|z|$ is "
        f"{max(abs(line['z']) for line in usable):.1f}. Chance passes {limit:.1f} in at most "
        f"{_FALSE_ALARMS:.0%} of studies."
    )
    if left_out := len(comparisons) - len(usable):
        text += f" This leaves out {left_out} without a reliable error."
    beyond = dict.fromkeys(line["ensemble"] for line in usable if abs(line["z"]) > limit)
    statements = [
        Statement("No.", f"{text} These disagree:", "bad", tuple(beyond))
        if beyond
        else Statement("Yes.", text, "good")
    ]
    if untested := tuple(name for name in names if name not in tested):
        reason = "no reliable estimate has an exact value in"
        statements.append(Statement("Not tested:", reason, "open", untested))
    return statements
