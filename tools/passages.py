"""The numbers and tables of the README and the docs that are generated from results.

A page marks such a place with <!-- name --> and <!-- end -->. `refresh.py` fills it with the
Markdown that the function of that name here returns. Every public function must have a place, so
shared code has private names. A text that ends in a newline is set as a paragraph or a table of its
own, and any other goes into the middle of a sentence.

Most functions read the CSV tables of a study under results/, and raise a BrwtipError if it has not
been run. The headings below name the page that each group of functions fills.
"""

import math
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import brwtip
from brwtip.estimates.estimators import jackknife_mean, jackknife_sd, with_error
from brwtip.fkpp.table import frame_for
from brwtip.paper.evidence import far_ahead
from brwtip.paper.published_rule import mean_beyond
from brwtip.problem.cost import total
from brwtip.problem.spec import Spec
from brwtip.report import opening
from brwtip.report.analysis.limit_law import limit_moments
from brwtip.report.analysis.notation import xmin_cell
from brwtip.report.analysis.results import Results
from brwtip.report.analysis.summaries import table_specs
from brwtip.report.sections import make_section, read_tables
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.samplers.leap.nodes import make_grid
from brwtip.storage.text_tables import Rows, markdown_table, read_csv
from brwtip.study.cluster import Cluster
from brwtip.study.plan import open_study, stages
from brwtip.study.plugins import FIGURES
from brwtip.verify.solvers import bbm_table_error

Row = dict[str, Any]
# Each distance Δ maps to the mean and the standard deviation of l = (√2 Δ - ln N) / Δ^(2/3). The
# values are model-extracted from Figure 4.1 of Hofer's thesis, and the means are good to 0.008.
THESIS = {20: (1.055, 0.606), 50: (1.101, 0.616), 80: (1.143, 0.607), 100: (1.168, 0.603)}
# The study `bias` compares the leap sampler's default threshold with a very coarse one.
DEFAULT_THRESHOLD = 100
COARSE_THRESHOLD = 2


@cache
def _results(study: str) -> Results:
    """Open the finished study of this name. Paths start from the repository's root."""
    config = "config.yaml" if study == "paper" else f"workflow/configs/{study}.yaml"
    return Results(open_study(Path(config), Cluster()))


@cache
def _rows(study: str, name: str) -> Rows:
    """Return the rows of a study's CSV table, with each ensemble's name in place of its key."""
    return read_tables(_results(study))[name]


def _markdown(rows: Rows) -> str:
    """Return a Markdown table with the report's look: true minus signs, and no empty columns."""
    section = make_section("", "", rows)
    texts = ([cell.text for cell in row] for row in section.body)
    return markdown_table([dict(zip(section.head, row, strict=True)) for row in texts])


def _readable(study: str, name: str, where: Callable[[Row], bool] = lambda row: True) -> Rows:
    """Return the rows of a study's table as texts by heading, as its report shows them.

    `where` picks the rows. It sees them as they are in the CSV file, with numbers by column name.
    """
    (table,) = (table for table in table_specs(FIGURES) if table.name == name)
    return [table.for_readers(row) for row in _rows(study, name) if where(row)]


def _without_columns(rows: Rows, *headings: str) -> Rows:
    return [{key: text for key, text in row.items() if key not in headings} for row in rows]


def _cross_table(corner: str, cells: list[tuple[str, str, str]]) -> str:
    """Return a Markdown table from cells, each given as its row's name, its heading and its text.

    The rows' names form the first column, which is headed `corner`. Missing cells stay empty.
    """
    rows: dict[str, Row] = {}
    blank = {column: "" for _, column, _ in cells}
    for name, column, text in cells:
        rows.setdefault(name, {corner: name} | blank)[column] = text
    return _markdown(list(rows.values()))


def _verdict_as_quote(comparisons: Rows) -> str:
    """Return the report's verdict on these rows of `against_exact`, as a Markdown quotation."""
    verdict = opening.agreement(comparisons, names=[])[0]
    return " ".join([f"> **{verdict.lead}**", verdict.text, *verdict.details]) + "\n"


# paper.md, and the README


def paper_agreement() -> str:
    """Return the verdict on whether the paper's samples agree with the exact values."""
    return _verdict_as_quote(_rows("paper", "against_exact"))


def claims() -> str:
    """Return the table of the paper's claims, with the verdict on each."""
    return _markdown(_readable("paper", "claims"))


def table1() -> str:
    """Return the paper's Table 1, of how far each Xmin lies ahead of the front."""
    return _markdown(_readable("paper", "table1"))


def _geometric_slopes() -> Rows:
    """Return the rows of the local slope ζ of the geometric mean. The widest at T = ∞ is last."""
    return [row for row in _rows("paper", "local_zeta") if row["typical"] == "log"]


def widest_zeta() -> str:
    """Return the local ζ between the two widest windows at T = ∞."""
    return f"{_geometric_slopes()[-1]['zeta']:.2f}"


def limit_zeta() -> str:
    """Return the value of ζ that the limit law predicts for the geometric mean."""
    return f"{_geometric_slopes()[-1]['limit']:.2f}"


def local_zeta() -> str:
    """Return a table of the local ζ at each T, and of the local coefficient b at T = ∞.

    Each column is for a pair of neighbouring windows, and is named by the wider one.
    """
    cells = []
    for row in _geometric_slopes():
        time = f"{row['T']:g}".replace("inf", "∞")
        size = f"{row['delta_x_to']:g}"
        if row["delta_x_to"] in (15, 30, 60, 90, 180, 450, 1000):
            cells.append((f"ζ at T = {time}", size, f"{row['zeta']:.3f}"))
            if math.isinf(row["T"]):
                cells.append(("b at T = ∞", size, f"{row['local_b']:.2f}"))
    return _cross_table("up to Δx", cells)


def corrections() -> str:
    """Return a table of the fits of corrections to the geometric mean, above the limit law's row.

    Only the narrowest range of windows is shown, where the terms that a form omits matter least.
    """
    start = max(row["delta_x_from"] for row in _rows("paper", "corrections"))
    rows = _readable(
        "paper", "corrections", lambda row: row["typical"] == "log" and row["delta_x_from"] == start
    )
    limit = {"ζ": rows[0]["limit ζ"], "a": rows[0]["limit a"], "further terms": "the limit law"}
    rows.append(dict.fromkeys(rows[0], "") | limit)
    return _markdown(
        _without_columns(rows, "typical count", "Δx", "ln c", "e", "f", "limit ζ", "limit a")
    )


def medians_of_l() -> str:
    """Return a clause that compares the median of l = (γ0 Δx - ln n) / Δx^(2/3) with its limit.

    The exact median is that of the widest window at T = ∞. Both are in the units of BBM.
    """
    solved = far_ahead(_results("paper"))
    gamma0 = solved.question.model.gamma0
    size = solved.delta_x[-1]
    unit = (gamma0**2 / 2) ** (1 / 3)
    exact = (gamma0 * size - solved["ln_median_n"][-1]) / size ** (2 / 3) / unit
    limit = limit_moments(solved.question)["median"] / unit
    return f"the exact median is {exact:.2f} at Δx = {size:g}, and the limit law's is {limit:.2f}"


# beyond.md


def limit_law() -> str:
    """Return a table of the scaled deficit in wide windows at T = 100,000, and of its limit."""
    rows = _readable("beyond", "limit_law", lambda row: row["T"] == 1e5 and row["delta_x"] >= 30)
    names = {"mean": "its limit", "s.d.": "limit of the s.d.", "median": "limit of the median"}
    limit = {name: rows[0][heading] for name, heading in names.items()} | {"Δx": "the limit"}
    rows.append(dict.fromkeys(rows[0], "") | limit)
    return _markdown(_without_columns(rows, "ensemble", *names.values()))


def largest_time_against_exact() -> str:
    """Return the table of sampled against exact values at T = 100,000 and Δx = 5."""
    rows = _readable("beyond", "against_exact", lambda row: row["T"] == 1e5 and row["delta_x"] == 5)
    return _markdown(_without_columns(rows, "ensemble", "Δx"))


def gaps() -> str:
    """Return a table of the sampled and exact mean gaps at T = 1000, by rank."""
    cells = []
    for row in _readable("outlook", "gaps", lambda row: row["T"] == 1000):
        name = row["ensemble"].replace(", T = 1000", "").removesuffix(", leap sampler")
        rank = row["rank"]
        cells += [(name, rank, row["mean gap"]), (f"{name}: exact", rank, row["exact"])]
        if row["at T = ∞"]:
            cells.append((f"{name}: T = ∞", rank, row["at T = ∞"]))
    return _cross_table("mean gap behind rank", cells)


def ancestors() -> str:
    """Return a table of P(the ancestor lives at T/2 or later), by tip and set of particles."""
    cells = []
    for row in _readable("outlook", "ancestors", lambda row: row["t"] == row["T"] / 2):
        tip = row["ensemble"].split(", ")[2]  # A name starts with the model, T and the condition.
        cells.append((tip, f"`{row['ancestor']}`", row["probability"]))
        if row["exact"]:
            cells.append((tip, "exact", row["exact"]))
    return _cross_table("P(the ancestor lives at T/2 or later)", cells)


def gaps_of_trees() -> str:
    """Return a table of the sampled, exact and published mean gaps at T = ∞, by rank."""
    cells = []
    for row in _readable("trees", "gaps"):
        tip, rank = row["ensemble"].split(", ")[2], row["rank"]
        cells += [(tip, rank, row["mean gap"]), (f"{tip}: exact", rank, row["exact"])]
        if row["at T = ∞"]:
            cells.append((f"{tip}: published", rank, row["at T = ∞"]))
    return _cross_table("mean gap behind rank", cells)


def genealogy() -> str:
    """Return a table of the gaps' correlations and the ancestors' ages at T = ∞, by tip."""
    cells = []
    for row in _readable("trees", "genealogy"):
        cells.append((row["quantity"], row["ensemble"].split(", ")[2], row["sampled"]))
        if predicted := row["Derrida and Spohn"]:
            cells.append((row["quantity"], "predicted, if free", predicted))
    return _cross_table("quantity", cells)


def long_tails() -> str:
    """Return the table of how well the tip's line of descent predicts ln n."""
    return _markdown(_without_columns(_readable("outlook", "long_tails"), "ensemble", "Δx"))


def low_tip() -> str:
    """Return the table of tips held low at T = 200, with a row for each speed."""
    rows = _readable("low_tip", "low_tip", lambda row: row["T"] == 200)
    return _markdown(_without_columns(rows, "ensemble", "Δx"))


def lalley_sellke() -> str:
    """Return the table of the tip against the Gumbel law, at each T."""
    times = (row["T"] for row in _rows("weights", "lalley_sellke"))
    rows = _without_columns(_readable("weights", "lalley_sellke"), "ensemble")
    return _markdown([{"T": f"{T:g}"} | row for T, row in zip(times, rows, strict=True)])


def polymer() -> str:
    """Return the table of the polymer's sampled and exact moments, with the verdicts."""
    bounds = (xmin_cell(row) for row in _rows("weights", "polymer"))
    rows = _without_columns(_readable("weights", "polymer"), "ensemble", "Δx")
    return _markdown([{"Xmin": xmin} | row for xmin, row in zip(bounds, rows, strict=True)])


def scaling_form() -> str:
    """Return the table of how well the generating function collapses, by window."""
    return _markdown(_without_columns(_readable("weights", "scaling_form"), "question"))


def universality() -> str:
    """Return the table of the shortfall and spread of ln n for each model, free tips first."""
    rows = _readable("universality", "universality")
    rows.sort(key=lambda row: "free" not in row["ensemble"])
    return _markdown(_without_columns(rows, "scaled time", "scaled window"))


def thesis() -> str:
    """Return a table of the mean and the spread of l, beside the values in Hofer's thesis."""
    (ensemble,) = _results("thesis").ensembles
    means, sds = jackknife_mean(ensemble["l"]), jackknife_sd(ensemble["l"])
    return _markdown(
        [
            {
                "Δ": str(size),
                "mean of l": with_error(means.value[i], means.error[i]),
                "mean in the thesis": f"{mean:.3f} ± 0.008",
                "s.d. of l": with_error(sds.value[i], sds.error[i]),
                "s.d. in the thesis": f"{sd:.3f}",
            }
            for i, (size, (mean, sd)) in enumerate(THESIS.items())
        ]
    )


# verification.md


def _bias(threshold: float) -> str:
    """Return the table of the leap sampler's bias at this threshold, in thousandths."""
    rows = _readable("bias", "bias", lambda row: row["threshold"] == threshold)
    return _markdown(
        [row | {"ensemble": row["ensemble"].partition(", threshold")[0]} for row in rows]
    )


def default_bias() -> str:
    return _bias(DEFAULT_THRESHOLD)


def coarse_bias() -> str:
    return _bias(COARSE_THRESHOLD)


def _is_free_lattice(row: Row) -> bool:
    """Return whether a row is about a free tip on the lattice, at the default threshold."""
    is_free = math.isnan(row["xmin"])
    return is_free and row["model"] == "lattice" and row["threshold"] == DEFAULT_THRESHOLD


def _bias_bound(T: float) -> float:
    """Return a bound on the default bias of ⟨ln n⟩ and ln ⟨n⟩, for the lattice's free tip at T.

    The bound is the largest |sampled - exact| plus two standard errors, over all windows.
    """
    rows = [row for row in _rows("bias", "bias") if _is_free_lattice(row) and row["T"] == T]
    names = ("mean_ln_n", "ln_mean_n")
    return max(abs(row[name]) + 2 * row[f"{name}_error"] for row in rows for name in names)


def bias_bounds() -> str:
    """Return a clause with the bounds on the default bias, at a short and a long time."""
    return f"{_bias_bound(100):.4f} at T = 100, and {_bias_bound(4000):.4f} at T = 4000"


def bias_elsewhere() -> str:
    """Return the verdict on the ensembles at the default threshold that `bias_bounds` omits."""
    rows = _rows("bias", "against_exact")
    default = [row for row in rows if row["threshold"] == DEFAULT_THRESHOLD]
    return _verdict_as_quote([row for row in default if not _is_free_lattice(row)])


def bias_of_gaps() -> str:
    """Return a clause on how far the sampled mean gaps are from the exact ones."""
    rows = _rows("bias", "gaps")
    misses = np.abs([row["mean_gap"] - row["exact"] for row in rows])
    share = (misses / [row["exact"] for row in rows]).max()
    z = (misses / [row["error"] for row in rows]).max()
    return f"All {len(rows)} are within {share:.1%}, and the largest |z| is {z:.1f}"


def both_rules() -> str:
    """Return a table of the mean number of particles at or beyond Xmin, under both rules.

    This needs no study: it runs the step sampler now, and computes the exact values.
    """
    # Each case has T, Xmin, the key `keep` and the number of realizations.
    cases = [
        (1, 2, "all", 8000),
        (3, 6, "all", 6000),
        (10, 10, "all", 1000),
        (10, 20, "all", 2000),
        (10, 20, "tip", 4000),
    ]
    cells = []
    for T, xmin, keep, count in cases:
        name = f"{T}, {xmin}, {keep}"
        for rule in ("corrected", "published"):
            spec = Spec(
                T=T, xmin=xmin, delta_x=4, sampler="step", rule=rule, keep=keep, threshold=8
            )
            with warnings.catch_warnings(action="ignore"):  # The published rule warns of its bias.
                counts = np.exp(brwtip.sample(**dict(spec), n=count, workers=-1)["log_n_beyond"])
            cells.append((name, f"{rule} rule, exact", f"{mean_beyond(spec):.4f}"))
            cells.append((name, f"{rule} rule, sampled", with_error(*jackknife_mean(counts))))
    return _cross_table("T, Xmin, `keep`", cells)


def closing_note() -> str:
    """Return a table of how much the published rule shifts ⟨ln n⟩ and ln ⟨n⟩ in each window."""
    sampled = {
        row["delta_x"]: with_error(row["sampled"] - row["exact"], row["error"])
        for row in _rows("published_rule", "against_exact")
        if "BIASED" in row["sampler"] and row["quantity"] == "mean_ln_n"
    }
    return _markdown(
        [
            {
                "Δx": f"{row['delta_x']:g}",
                "shift of ⟨ln n⟩": f"{row['published_mean_ln_n'] - row['mean_ln_n']:.3f}",
                "shift of ⟨ln n⟩, sampled": sampled.get(row["delta_x"], ""),
                "shift of ln ⟨n⟩": f"{row['published_ln_mean_n'] - row['ln_mean_n']:.3f}",
                "s.d. of ln n": f"{row['sd_ln_n']:.2f}",
            }
            for row in read_csv(Path("results/checks/closing_note.csv"))
        ]
    )


def bbm_table() -> str:
    """Return a table of how much ln P(X ≥ Xmin) changes when BBM's FKPP grid is refined."""
    points = [(0.5, 1), (3, 6), (100, 145), (100, 900), (1000, 1420)]
    errors = {f"{T:g}, {xmin:g}": f"{bbm_table_error(T, xmin):.0e}" for T, xmin in points}
    return _markdown([{"T, Xmin": "change"} | errors])


# method.md and performance.md


def noise_constants() -> str:
    """Return the leap sampler's constants κ and r on the default lattice."""
    spec = Spec(T=100, delta_x=0)
    moments = subtree_moments(spec.walk, frame_for(spec).leap, spec.crowd)
    return f"κ = {moments.noise:.2f} and r = {moments.refusal:.3f}"


def node_spacing() -> str:
    """Return the number of sites between the nodes of the field on the default lattice."""
    spec = Spec(T=100, delta_x=0)
    return str(make_grid(spec, frame_for(spec), nodes=1).spacing)


def study_costs() -> str:
    """Return a table of what `brwtip plan` estimates for each study that comes with brwtip."""
    rows, cluster = [], Cluster()
    for config in [Path("config.yaml"), *sorted(Path("workflow/configs").glob("*.yaml"))]:
        layout = open_study(config, cluster)
        cost = total(stage.cost for stage in stages(layout, cluster.ranks_per_shard))
        rows.append(
            {
                "study": layout.study.study,
                "CPU minutes": f"{cost.seconds / 60:.0f}",
                "MB of a process": f"{cost.memory_mb:.0f}",
                "MB on disk": f"{cost.disk_mb:.0f}",
            }
        )
    return _markdown(rows)
