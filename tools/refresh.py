"""`make docs`: bring the figures and numbers of the studies that have been run into the docs.

In a page, whatever stands between <!-- name --> and <!-- end --> is made by the function of that
name in `passages.py`. Names on the command line select some of them.
"""

import re
import sys
from pathlib import Path

import passages
from leap_picture import draw_leap_sampler
from PIL import Image

from brwtip import BrwtipError

DOCS = Path("docs")
PLACE = re.compile(r"<!-- (\w+) -->.*?<!-- end -->", re.DOTALL)
FIGURES = {
    "paper": "*",
    "beyond": "limit_law",
    "outlook": "gaps ancestors long_tails",
    "universality": "universality",
    "low_tip": "low_tip",
    "bias": "bias",
    "published_rule": "published_rule",
}


def shrink(path: Path) -> None:
    image = Image.open(path).convert("RGB")
    image = image.resize((image.width * 2 // 3, image.height * 2 // 3), Image.Resampling.LANCZOS)
    palette = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette.save(DOCS / "figures" / path.name, optimize=True)


def refresh_figures() -> None:
    draw_leap_sampler(DOCS / "figures/leap_sampler.png")
    shrink(DOCS / "figures/leap_sampler.png")
    for study, names in FIGURES.items():
        for name in names.split():
            for path in Path("results", study, "figures").glob(f"{name}.png"):
                shrink(path)


def refreshed(place: re.Match[str]) -> str:
    """What needs a study that has not been run stays as it is."""
    name = place[1]
    if sys.argv[1:] and name not in sys.argv[1:]:
        return place[0]
    try:
        text = getattr(passages, name)()
    except BrwtipError as error:
        print(f"{name} is left as it was: {error}")
        return place[0]
    text = f"\n\n{text}\n" if text.endswith("\n") else text
    return f"<!-- {name} -->{text}<!-- end -->"


if __name__ == "__main__":
    if not sys.argv[1:] or "figures" in sys.argv[1:]:
        refresh_figures()
    for page in [Path("README.md"), *sorted(DOCS.glob("*.md"))]:
        page.write_text(PLACE.sub(refreshed, page.read_text("utf-8")), "utf-8")
