"""Bring the figures and tables of the studies that have been run into the docs."""

import math
import re
from pathlib import Path

from PIL import Image

from brwtip.store.sheets import markdown_table, read_csv

DOCS, RESULTS = Path("docs"), Path("results")
FIGURES = ["outlook/figures/gaps.png", "outlook/figures/ancestors.png", "bias/figures/bias.png"]
FIGURES += ["outlook/figures/long_tails.png", "universality/figures/universality.png"]
FIGURES += [f"{study}/figures/*.png" for study in ("paper", "beyond", "published_rule")]
ZETA_WINDOWS = (15, 30, 60, 90, 180, 450, 1000)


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
