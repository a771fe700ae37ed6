"""The figure and the table `measured`: a summary of the user's own measurements.

Every study with `measure` gets them. The figure has a panel for each name: a histogram for a single
number, and the mean of each element for an array. estimates/measured.py computes the statistics.
See docs/own.md, "The summary".
"""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from brwtip.estimates.estimators import with_error
from brwtip.estimates.measured import measured_columns, summary_of, summary_rows
from brwtip.report.analysis.notation import counted, words
from brwtip.report.analysis.results import Results, StudyEnsemble
from brwtip.report.analysis.summaries import by_ensemble
from brwtip.report.drawing.labels import description_of
from brwtip.report.drawing.series import dodge_offset
from brwtip.report.drawing.style import (
    Axes,
    Figure,
    add_to_legend,
    colour,
    legend_below,
    panels,
    points,
    title,
)
from brwtip.storage.text_tables import Rows
from brwtip.study.figure_specs import FigureSpec, Requirement, Statement, TableSpec
from brwtip.support.arrays import Floats

_REQUIREMENT = Requirement("an ensemble with measure", lambda each: each.script is not None)
# An array with more elements is drawn as a curve, and has a single row in the report's table.
_SHORT_ARRAY = 12
_MOST_PANELS = 24
_MOST_HEADLINES = 12  # The report's opening lists at most this many means, and as many warnings.
_BINS = 40
# Positive values are drawn by their logarithms if the largest is this many times their median.
_LOGARITHMIC_FROM = 100
_MOST_TITLE_LETTERS = 40
_SHARP = (
    1e-8  # With a relative error below this, a mean needs more than a table's usual ten digits.
)
_ROUNDING = 1e-9  # A histogram takes values for equal if they differ by this fraction or less.
_MOST_DIGITS = 100  # Values beyond 10 to this power, or to minus it, are scaled for matplotlib.


class _Series(NamedTuple):
    """One ensemble's column in a panel."""

    number: int  # the ensemble's place, which decides its colour and marker
    column: Floats


def _is_wide(values: Floats) -> bool:
    """Return whether these finite values are all positive, and need a logarithmic scale."""
    return bool(values.min() > 0 and values.max() / _LOGARITHMIC_FROM > np.median(values / 2) * 2)


def _unit_of(values: Floats) -> tuple[float, str]:
    """Return a unit that makes these finite values safe to draw, and its words for a label."""
    largest = abs(values).max(initial=0)
    if not largest or abs(math.log10(largest)) < _MOST_DIGITS:
        return 1, ""
    power = max(math.floor(math.log10(largest)), -300)
    return 10.0**power, f" / $10^{{{power}}}$"


def _say(axes: Axes, text: str) -> None:
    """Write a sentence in the place of a panel's content."""
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _edges_for(values: Floats) -> Floats:
    """Return the edges of even bins that hold all these values, which are finite and not all equal.

    Values on a lattice get a whole number of its sites in each bin, or the histogram would zigzag.
    """
    distinct = np.unique(values)
    low, steps = distinct[0], np.diff(distinct)
    step = steps[steps > _ROUNDING * abs(distinct).max()].min(initial=distinct[-1] - low)
    sites = (distinct - low) / step
    if not np.allclose(sites, sites.round(), rtol=0, atol=0.01):
        return np.linspace(low, distinct[-1], _BINS + 1)
    site_count = round(sites[-1]) + 1
    each = math.ceil(site_count / _BINS)
    return np.asarray(low + step * (each * np.arange(math.ceil(site_count / each) + 1) - 0.5))


def _draw_histograms(axes: Axes, series: Sequence[_Series]) -> None:
    """Draw the share of each ensemble's realizations that falls into each bin."""
    finite = [each.column[np.isfinite(each.column)] for each in series]
    pooled = np.concatenate(finite)
    if not pooled.size:
        _say(axes, "no value is finite")
        return
    left_out = sum(len(each.column) for each in series) - pooled.size
    without = f" (without {left_out:,} missing or infinite)" if left_out else ""
    if pooled.max() / 2 - pooled.min() / 2 <= _ROUNDING * abs(pooled).max():
        nearly = "" if pooled.min() == pooled.max() else ", to 8 digits"
        _say(axes, f"all values are {pooled[0]:.8g}{nearly}\n{without}")
        return
    if _is_wide(pooled):
        finite, label = [np.log10(values) for values in finite], r"$\log_{10}$ of the value"
    else:
        unit, in_unit = _unit_of(pooled)
        finite, label = [values / unit for values in finite], f"value{in_unit}"
    edges = _edges_for(np.concatenate(finite))
    for (number, column), values in zip(series, finite, strict=True):
        shares = np.histogram(values, edges)[0] / len(column)
        axes.stairs(shares, edges, color=colour(number), linewidth=1.2)
        axes.stairs(shares, edges, color=colour(number), fill=True, alpha=0.12)
    axes.set(xlabel=label + without, ylabel="share of the realizations")
    axes.locator_params("x", integer=all((values == values.round()).all() for values in finite))


def _draw_means(axes: Axes, series: Sequence[_Series]) -> None:
    """Draw the mean of each element, with one standard error. Unreliable means are set apart."""
    summaries = [summary_of(each.column) for each in series]
    pooled = np.concatenate([each.mean[np.isfinite(each.mean)] for each in summaries])
    if not pooled.size:
        _say(axes, "no mean is finite")
        return
    unit, in_unit = _unit_of(pooled)
    for place, ((number, _), summary) in enumerate(zip(series, summaries, strict=True)):
        mean = np.where(np.isfinite(summary.mean), summary.mean, np.nan) / unit
        error = np.nan_to_num(summary.mean_error / unit)
        x = np.arange(len(mean), dtype=float)
        is_weak = summary.unreliable_mean & np.isfinite(mean)
        if len(mean) <= _SHORT_ARRAY:
            x += 0.4 * dodge_offset(place, len(series))
            axes.errorbar(x, mean, error, **points(number, elinewidth=0.7, markersize=4.5))
        else:
            # The dots keep a mean visible whose two neighbours are missing.
            axes.plot(x, mean, ".-", color=colour(number), markersize=1.5)
            axes.fill_between(x, mean - error, mean + error, color=colour(number), alpha=0.25, lw=0)
        if is_weak.any():
            size = 4.5 if len(mean) <= _SHORT_ARRAY else 2.5
            hollow = points(number, markerfacecolor="white", markersize=size, zorder=4)
            axes.plot(x[is_weak], mean[is_weak], markeredgewidth=0.7, **hollow)
            add_to_legend(axes, "unreliable mean", marker="o", mfc="white", linestyle="")
    if _is_wide(pooled) and unit == 1:
        axes.set_yscale("log")
    label = "element"
    shapes = {each.column.shape[1:] for each in series}
    if any(len(shape) > 1 for shape in shapes):
        label += " of " + " or ".join(" × ".join(map(str, shape)) for shape in sorted(shapes))
        label += ", row by row"
    if left_out := sum(len(each.mean) for each in summaries) - pooled.size:
        label += f" (without {counted(left_out, 'mean')} not finite)"
    axes.set(xlabel=label, ylabel=f"mean{in_unit}")
    axes.locator_params("x", integer=True, min_n_ticks=1)


def draw(results: Results) -> Figure:
    """Draw a panel for each measured name, with a series for each ensemble that has it."""
    ensembles = results.meeting(_REQUIREMENT)
    # Two files of measurements may use one name, for a single number and for an array.
    by_panel: dict[tuple[bool, str], list[_Series]] = {}
    for number, ensemble in enumerate(ensembles):
        for name, column in measured_columns(ensemble.columns).items():
            by_panel.setdefault((column.ndim > 1, name), []).append(_Series(number, column))
    shown = sorted(by_panel)[:_MOST_PANELS]
    columns = 2 if len(shown) > 1 else 1
    figure, grid = panels(columns, max(math.ceil(len(shown) / columns), 1), height=2.8)
    for place, (is_array, name) in enumerate(shown):
        draw_panel = _draw_means if is_array else _draw_histograms
        draw_panel(grid[place], by_panel[is_array, name])
        is_long = len(name) > _MOST_TITLE_LETTERS
        title(grid[place], place, f"{name[:_MOST_TITLE_LETTERS]}…" if is_long else name)
    if not shown:
        _say(grid[0], "the measurement returns no results")
    for axes in grid[max(len(shown), 1) :]:
        axes.remove()
    if len(shown) < len(by_panel):
        figure.suptitle(f"{len(shown)} of the {len(by_panel)} names; the table has them all")
    for number, ensemble in enumerate(ensembles):
        label = description_of(ensemble, results.ensembles)
        add_to_legend(grid[0], label, **points(number, linestyle="-"))
    legend_below(figure)
    return figure


def measured_rows(ensemble: StudyEnsemble) -> Iterator[dict[str, Any]]:
    """Yield the rows of the CSV table. A very sharp mean, and its median, keep all their digits."""
    for row in summary_rows(ensemble.columns):
        if 0 < row["mean_error"] < _SHARP * abs(row["mean"]):
            row |= {name: repr(row[name]) for name in ("mean", "median")}
        yield row


def _by_column(rows: Rows) -> list[Rows]:
    """Return the rows of the CSV table in groups, with one group for each ensemble and name."""
    # A name such as nan is read back as a number, which need not equal itself.
    groups = groupby(rows, lambda row: (row["ensemble"], str(row["name"])))
    return [list(group) for _, group in groups]


def _is_unreliable(row: dict[str, Any]) -> bool:
    return bool(row["unreliable_mean"] == "True")


def _abridged(rows: Rows) -> Rows:
    """Return the rows, with those of each long array replaced by one that has no statistics."""
    shown = []
    for group in _by_column(rows):
        if len(group) <= _SHORT_ARRAY:
            shown += group
            continue
        note = "see the figure and measured.csv"
        if unreliable := sum(map(_is_unreliable, group)):
            note += f"; unreliable: {unreliable:,} of the {len(group):,} means"
        changes = {
            "element": f"{group[0]['element']} to {group[-1]['element']}",
            "missing": sum(row["missing"] for row in group),
            "note": note,
        }
        blank = dict.fromkeys(("mean", "mean_error", "sd", "median"), math.nan)
        shown.append(group[0] | blank | changes)
    return shown


def _number(value: float, digits: int = 4) -> str:
    """Write a value with this many significant digits, or return "" if it is NaN."""
    return "" if math.isnan(value) else f"{value:.{digits}g}".replace("inf", "∞")


def _mean_with_error(row: dict[str, Any]) -> str:
    """Write a row's mean and error, with a common power of ten if they are very large or small."""
    mean, error = row["mean"], row["mean_error"]
    if not 0 < error < math.inf:
        return _number(mean, 10)
    if error < _SHARP * abs(mean):
        return f"{mean!r} ± {_number(error, 2)}"
    power = math.floor(math.log10(max(abs(mean), error)))
    if abs(power) < 5:
        return with_error(mean, error)
    scaled = (float(Decimal(value).scaleb(-power)) for value in (mean, error))
    return f"({with_error(*scaled)})e{power:+03d}"


def _for_readers(row: dict[str, Any]) -> dict[str, str]:
    """Return one row of the CSV table as texts, under the headings that the report shows."""
    return {
        "ensemble": row["ensemble"],
        "name": f"{row['name']}{words(row['element'])}",
        "mean": _mean_with_error(row),
        "s.d.": _number(row["sd"]),
        "median": _number(row["median"]),
        "missing": f"{row['missing']:,.0f}",
        "note": words(row["note"]),
    }


def _first_of(items: list[str]) -> tuple[str, ...]:
    """Return the items of a list in the report's opening, and say so if some are left out."""
    if len(items) <= _MOST_HEADLINES:
        return tuple(items)
    return (*items[:_MOST_HEADLINES], f"and {len(items) - _MOST_HEADLINES} more; see the table")


def _findings(rows: Rows) -> list[Statement]:
    """Return headlines with the reliable means of single numbers, and with the unreliable names."""
    means, warnings = [], []
    for group in _by_column(rows):
        first = group[0]
        subject = f"{first['name']}, for {first['ensemble']}"
        is_array = bool(words(first["element"]))
        if unreliable := sum(map(_is_unreliable, group)):
            reason = first["note"].removeprefix("unreliable: ") if not is_array else ""
            warnings.append(f"{subject}: {reason or f'{unreliable:,} of {len(group):,} elements'}")
        elif not is_array:
            missing = f", without {first['missing']:,.0f} missing" if first["missing"] else ""
            means.append(f"{subject}: {_mean_with_error(first)}{missing}")
    statements = []
    if means:
        lead = "Means of your measurements:"
        statements.append(Statement(lead, details=_first_of(means), is_headline=True))
    if warnings:
        text = (
            "They are not finite, or rest on so few realizations that their errors may be too low."
        )
        lead = "Some measured means are unreliable."
        statements.append(Statement(lead, text, "open", _first_of(warnings), is_headline=True))
    return statements


FIGURE = FigureSpec(
    "Your measurements",
    "A single number is shown by its histogram. An array is shown by the mean of each element, "
    "with a bar or a band of one standard error.",
    _REQUIREMENT,
    draw,
    by_default=lambda study: True,
    prominence=-1,
    tables=(
        TableSpec(
            "measured",
            by_ensemble(_REQUIREMENT, measured_rows),
            "Your measurements",
            "Missing values are left out of all statistics, and infinite ones are not.",
            _for_readers,
            is_prose=True,
            abridged=_abridged,
            findings=_findings,
        ),
    ),
)
