"""Bring the figures and tables of the studies that have been run into the docs."""

import re
from pathlib import Path

from PIL import Image

from brwtip.store.sheets import markdown_table, read_csv

DOCS, RESULTS = Path("docs"), Path("results")
FIGURES = ["outlook/figures/gaps.png", "outlook/figures/ancestors.png"]
FIGURES += [f"{study}/figures/*.png" for study in ("paper", "beyond", "bias", "published_rule")]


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


for pattern in FIGURES:
    for figure in RESULTS.glob(pattern):
        shrink(figure)
if (tables := RESULTS / "paper/tables").is_dir():
    fill(DOCS / "paper.md", "claims", (tables / "claims.md").read_text("utf-8"))
    fill(DOCS / "paper.md", "table1", table1(tables / "table1.csv"))
