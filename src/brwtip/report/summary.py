"""The report's opening: what was run, what was found, and whether samples and solver agree."""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import norm

from brwtip.analysis.fitting import Status
from brwtip.analysis.notation import FIT_NAMES, SYMBOLS, model_name, window_range
from brwtip.analysis.paper.verdicts import Verdict
from brwtip.analysis.results import Results, Solved
from brwtip.estimators import with_error
from brwtip.physics.problem import Question
from brwtip.physics.spec import Spec
from brwtip.report.sections import Section, section_of, tone_of
from brwtip.store.sheets import Rows

_FALSE_ALARMS = 0.01  # the most, for all of a study's comparisons together
_HEADLINE_FITS = ("mean", "plateau", "median", "log")


class Statement(NamedTuple):
    lead: str  # set in bold
    text: str = ""
    tone: str = ""
    details: tuple[str, ...] = ()


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _model(spec: Question) -> str:
    model = spec.model
    name = model.description + f" with {model.settings}" * bool(model.settings)
    return (
        rf"{name}; $\gamma_0 = {model.gamma0:.5g}$, $v = {model.velocity:.5g}$, "
        rf"$\gamma_0 v″ = {model.diffusivity:.5g}$"
    )


def _method(spec: Spec) -> str:
    threshold = f", threshold {spec.threshold:g}" if spec.threshold else ""
    return spec.sampler + threshold + (" (BIASED published rule)" * (spec.rule == "published"))


def _solved(solved: Solved) -> str:
    words = {"ln_mean_n": "mean", "mean_ln_n": "⟨ln n⟩", "ln_median_n": "median"}
    counts = {word: np.isfinite(solved.exact[name]).sum() for name, word in words.items()}
    return ", ".join(f"{word} at {count}" for word, count in counts.items() if count) or "none"


def _windows(solved: Solved) -> str:
    return f"{len(solved.delta_x)}, Δx = {window_range(*solved.delta_x[[0, -1]])}"


def _limit_row(limit: Solved) -> dict[str, str]:
    tip = "far ahead" if limit.question.conditioned else "free"
    return {
        "ensemble": f"{model_name(limit.question)}, T = ∞, {tip}",
        "realizations": "",
        "sampler": "none",
        "windows": _windows(limit),
        "windows with exact values": _solved(limit),
        "note": "",
    }


def what_was_run(results: Results, names: dict[str, str]) -> Section:
    samples, drawn = results.samples, results.free + results.conditioned
    questions = [sample.spec for sample in samples] + [limit.question for limit in results.limits]
    models = dict.fromkeys(map(_model, questions))
    total = sum(len(sample.ensemble) for sample in samples)
    text = (
        f"{_counted(len(samples), 'ensemble')}, with {_counted(total, 'realization')} in all"
        f"{', and exact values at T = ∞' * bool(results.limits)}, of "
        f"{'; and of '.join(models)}."
    )
    rows = [
        {
            "ensemble": names[sample.key],
            "realizations": len(sample.ensemble),
            "sampler": _method(sample.spec),
            "windows": _windows(sample.solved),
            "windows with exact values": _solved(sample.solved),
            "note": "not in the paper's figures" if drawn and sample not in drawn else "",
        }
        for sample in samples
    ]
    return section_of("What was run", text, [*rows, *map(_limit_row, results.limits)])


def _verdicts(claims: Rows) -> list[Statement]:
    statements = []
    for verdict in Verdict:
        if found := tuple(row["claim"] for row in claims if row["verdict"] == verdict):
            lead = f"{verdict.capitalize()}:"
            count = f"{len(found)} of the paper's {len(claims)} claims."
            listed = () if verdict == Verdict.NOT_JUDGED else found
            because = "" if listed else " The study lacks the ensembles that they are about."
            statements.append(Statement(lead, count + because, tone_of(verdict), listed))
    if statements:
        statements.append(Statement("", "No verdict at a finite $T$ proves or refutes a limit."))
    return statements


def _fit_line(rows: Rows) -> str:
    first = rows[0]
    sizes = window_range(first["delta_x_from"], first["delta_x_to"])
    values = (f"{SYMBOLS[r['parameter']]} = {with_error(r['value'], r['error'])}" for r in rows)
    flags = [f for f in (first["status"], first["note"]) if isinstance(f, str) and f != Status.OK]
    return "; ".join([f"{FIT_NAMES[first['fit']]}, Δx = {sizes}: {', '.join(values)}", *flags])


def _fitted(fits: Rows, names: dict[str, str]) -> list[Statement]:
    groups: dict[tuple[str, str], Rows] = {}
    for row in fits:
        groups.setdefault((row["ensemble"], row["fit"]), []).append(row)
    statements = []
    for key, name in names.items():
        headline = (groups.get((key, fit)) for fit in _HEADLINE_FITS)
        if made := [rows for rows in headline if rows and math.isfinite(rows[0]["value"])]:
            statements.append(Statement(f"Fits to {name}:", details=tuple(map(_fit_line, made))))
    consequences = {
        Status.FAILED: "The formula misses the points by more than their noise, so the "
        "parameters depend on the range by more than their errors may suggest.",
        Status.DIVERGED: "No values are given.",
        Status.TOO_FEW: "Add windows or realizations, or change the ranges under “fits”.",
    }
    for status, consequence in consequences.items():
        if count := sum(rows[0]["status"] == status for rows in groups.values()):
            text = f"{count} of {_counted(len(groups), 'fit')}. {consequence}"
            statements.append(Statement(f"{status.capitalize()}:", text, tone_of(status)))
    return statements


def what_was_found(claims: Rows, fits: Rows, names: dict[str, str]) -> list[Statement]:
    nothing = Statement(
        "", "This study makes none of the paper's fits: see its figures and tables."
    )
    return [*_verdicts(claims), *_fitted(fits, names)] or [nothing]


def agreement(comparisons: Rows, names: dict[str, str]) -> list[Statement]:
    """Bonferroni's bound holds although the scores of one ensemble are correlated."""
    usable = [r for r in comparisons if not isinstance(r["note"], str) and math.isfinite(r["z"])]
    tested = {row["ensemble"] for row in usable}
    if not usable:
        return [Statement("Not tested.", "No reliable estimate has an exact value.", "open")]
    limit = norm.isf(_FALSE_ALARMS / 2 / len(usable))
    text = (
        f"Of {_counted(len(usable), 'comparison')} of counts, the largest $|z|$ is "
        f"{max(abs(row['z']) for row in usable):.1f}. Chance passes {limit:.1f} in at most about "
        f"{_FALSE_ALARMS:.0%} of studies."
    )
    if left_out := len(comparisons) - len(usable):
        text += f" Another {left_out} have no reliable error, and are left out."
    beyond = dict.fromkeys(names[row["ensemble"]] for row in usable if abs(row["z"]) > limit)
    statements = [
        Statement("No.", f"{text} These disagree:", "bad", tuple(beyond))
        if beyond
        else Statement("Yes.", text, "good")
    ]
    if untested := tuple(name for key, name in names.items() if key not in tested):
        reason = "no reliable estimate has an exact value in"
        statements.append(Statement("Not tested:", reason, "open", untested))
    return statements
