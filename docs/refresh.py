"""Bring the figures and tables of the studies that have been run into the docs."""

import math
import re
from pathlib import Path

from PIL import Image

import brwtip
from brwtip.estimators import jackknife_mean, jackknife_sd, with_error
from brwtip.store.sheets import markdown_table, read_csv

DOCS, RESULTS = Path("docs"), Path("results")
FIGURES = ["outlook/figures/gaps.png", "outlook/figures/ancestors.png", "bias/figures/bias.png"]
FIGURES += ["outlook/figures/long_tails.png", "universality/figures/universality.png"]
FIGURES += [f"{study}/figures/*.png" for study in ("paper", "beyond", "published_rule")]
ZETA_WINDOWS = (15, 30, 60, 90, 180, 450, 1000)
# Model-extracted from Figure 4.1 of the thesis: the mean of l, good to 0.008, and its spread.
THESIS = {20: (1.055, 0.606), 50: (1.101, 0.616), 80: (1.143, 0.607), 100: (1.168, 0.603)}


def shrink(path: Path) -> None:
    image = Image.open(path).convert("RGB")
    image = image.resize((image.width * 2 // 3, image.height * 2 // 3), Image.Resampling.LANCZOS)
    palette = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette.save(DOCS / "figures" / path.name, optimize=True)


def fill(page: Path, name: str, table: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end -->."""
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = place.sub(lambda found: f"{found[1]}\n{table}\n{found[2]}", page.read_text("utf-8"))
    page.write_text(text, "utf-8")


def table1(path: Path) -> str:
    rows = [
        {
            "T": f"{row['T']:g}",
            "Xmin": f"{row['xmin']:g}",
            "α": f"{row['alpha']:g} ({row['alpha_is']})",
            "nominal distance": f"{row['nominal_distance']:.2f}",
            "true distance": f"{row['distance']:.2f}",
        }
        for row in read_csv(path)
    ]
    return markdown_table(rows)


def local_zeta(path: Path) -> str:
    """A column for each pair of windows, named by the wider one."""
    series: dict[str, dict[float, str]] = {}
    for row in (row for row in read_csv(path) if row["typical"] == "log"):
        time = "∞" if math.isinf(row["T"]) else f"{row['T']:g}"
        series.setdefault(f"ζ at T = {time}", {})[row["delta_x_to"]] = f"{row['zeta']:.3f}"
        if math.isinf(row["T"]):
            series.setdefault("b at T = ∞", {})[row["delta_x_to"]] = f"{row['local_b']:.2f}"
    return markdown_table(
        [
            {"up to Δx": name} | {str(size): values.get(size, "") for size in ZETA_WINDOWS}
            for name, values in series.items()
        ]
    )


def corrections(path: Path) -> str:
    """Over the narrowest range, where what a form leaves out matters least."""
    rows = [row for row in read_csv(path) if row["typical"] == "log"]
    start = max(row["delta_x_from"] for row in rows)
    lines = [
        {
            "further terms": row["terms"],
            "ζ": f"{row['zeta']:.4f}",
            **{name: "" if math.isnan(row[name]) else f"{row[name]:.3f}" for name in "ab"},
            "r.m.s. residual": f"{row['rms_residual']:.1g}",
            "supported": row["supported"],
        }
        for row in rows
        if row["delta_x_from"] == start
    ]
    limit = {"ζ": f"{rows[0]['limit_zeta']:.4f}", "a": f"{rows[0]['limit_a']:.3f}"}
    blank = dict.fromkeys(lines[0], "") | {"further terms": "the limit law, without a fit"}
    return markdown_table([*lines, blank | limit])


def bias(path: Path, threshold: float) -> str:
    """In thousandths."""
    names = {
        "mean_ln_n": "⟨ln n⟩",
        "controlled_mean_ln_n": "controlled",
        "ln_mean_n": "ln ⟨n⟩",
        "sd_ln_n": "s.d. of ln n",
    }
    lines = [
        {
            "ensemble": f"{row['model']}, T = {row['T']:g}, "
            + ("free" if math.isnan(row["xmin"]) else f"Xmin = {row['xmin']:g}"),
            "realizations": f"{row['realizations']:,.0f}",
            "Δx": f"{row['delta_x']:g}",
            **{
                word: f"{1e3 * row[name]:.1f} ± {1e3 * row[f'{name}_error']:.1f}".replace("-", "−")
                for name, word in names.items()
            },
        }
        for row in read_csv(path)
        if row["threshold"] == threshold
    ]
    return markdown_table(lines)


def cell(row: dict, name: str) -> str:
    return with_error(row[name], row[f"{name}_error"]).replace("-", "−")


def universality(path: Path) -> str:
    rows = sorted(read_csv(path), key=lambda row: (not math.isnan(row["xmin"]), row["T"]))
    lines = [
        {
            "tip": "free" if math.isnan(row["xmin"]) else "α = 0.6",
            "model": f"{row['model']}, γ0 = {row['gamma0']:.3f}",
            "ln ⟨n⟩ − ⟨ln n⟩": cell(row, "shortfall"),
            "exact": f"{row['exact_shortfall']:.3f}",
            "s.d. of ln n": cell(row, "sd_ln_n"),
            "exact s.d.": f"{row['exact_sd']:.3f}",
        }
        for row in rows
    ]
    return markdown_table(lines)


def long_tails(path: Path) -> str:
    lines = [
        {
            "s.d. of ln n": f"{row['sd_ln_n']:.2f}",
            "variance explained": cell(row, "explained"),
            "by another realization's line": f"{row['explained_in_control']:.2f}".replace("-", "−"),
            "mean miss": cell(row, "offset"),
            "s.d. of the miss": cell(row, "scatter"),
        }
        for row in read_csv(path)
    ]
    return markdown_table(lines)


def thesis(ensemble: brwtip.Ensemble) -> str:
    means, sds = jackknife_mean(ensemble["l"]), jackknife_sd(ensemble["l"])
    lines = [
        {
            "Δ": str(size),
            "mean of l": with_error(means.value[i], means.error[i]),
            "the thesis": f"{mean:.3f} ± 0.008",
            "s.d. of l": with_error(sds.value[i], sds.error[i]),
            "its s.d.": f"{sd:.3f}",
        }
        for i, (size, (mean, sd)) in enumerate(THESIS.items())
    ]
    return markdown_table(lines)


for pattern in FIGURES:
    for figure in RESULTS.glob(pattern):
        shrink(figure)
if (tables := RESULTS / "paper/tables").is_dir():
    fill(DOCS / "paper.md", "claims", (tables / "claims.md").read_text("utf-8"))
    fill(DOCS / "paper.md", "table1", table1(tables / "table1.csv"))
    fill(DOCS / "paper.md", "local_zeta", local_zeta(tables / "local_zeta.csv"))
    fill(DOCS / "paper.md", "corrections", corrections(tables / "corrections.csv"))
if (deviations := RESULTS / "bias/tables/bias.csv").exists():
    fill(DOCS / "verification.md", "default", bias(deviations, 100))
    fill(DOCS / "verification.md", "coarse", bias(deviations, 2))
if (table := RESULTS / "universality/tables/universality.csv").exists():
    fill(DOCS / "beyond.md", "universality", universality(table))
if (table := RESULTS / "outlook/tables/long_tails.csv").exists():
    fill(DOCS / "beyond.md", "long_tails", long_tails(table))
if (RESULTS / "thesis/tables").is_dir():
    fill(DOCS / "beyond.md", "thesis", thesis(*brwtip.load_study("thesis").ensembles.values()))
