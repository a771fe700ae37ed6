"""Brings the figures and numbers of the studies that have been run into the README and the docs.

`make docs` runs this from the repository's root. In a page, the text between <!-- name --> and
<!-- end --> is replaced by what the function of that name in `passages.py` returns. Figures are
copied from results/ to docs/figures/.

Names on the command line restrict the work to those passages; `figures` stands for all figures.
"""

import re
import sys
from pathlib import Path

import passages
from leap_picture import draw_leap_sampler
from PIL import Image
from table_picture import draw_fkpp_table

from brwtip import BrwtipError

DOCS = Path("docs")
MARKED_PLACE = re.compile(r"<!-- (\w+) -->.*?<!-- end -->", re.DOTALL)
# Each study maps to the figures that the docs take from it, as patterns of file names.
FIGURES = {
    "paper": ["*"],
    "beyond": ["limit_law"],
    "outlook": ["gaps", "ancestors", "long_tails"],
    "trees": ["tree", "genealogy"],
    "universality": ["universality"],
    "low_tip": ["low_tip"],
    "weights": ["lalley_sellke", "polymer", "scaling_form"],
    "bias": ["bias"],
    "published_rule": ["published_rule"],
}


def is_selected(name: str) -> bool:
    """Return whether the command line has this name, or no names at all."""
    names = sys.argv[1:]
    return not names or name in names


def save_small_copy(path: Path) -> None:
    """Save an image into docs/figures/, at two thirds of its size and in 256 colours."""
    image = Image.open(path).convert("RGB")
    image = image.resize((image.width * 2 // 3, image.height * 2 // 3), Image.Resampling.LANCZOS)
    palette = image.quantize(256, Image.Quantize.FASTOCTREE)
    palette.save(DOCS / "figures" / path.name, optimize=True)


def refresh_figures() -> None:
    """Draw the pictures of the method, and copy the figures of the studies that have run."""
    for name, draw in {"leap_sampler": draw_leap_sampler, "fkpp_table": draw_fkpp_table}.items():
        draw(DOCS / f"figures/{name}.png")
        save_small_copy(DOCS / f"figures/{name}.png")
    for study, names in FIGURES.items():
        for name in names:
            for path in Path("results", study, "figures").glob(f"{name}.png"):
                save_small_copy(path)


def refreshed_place(place: re.Match[str]) -> str:
    """Return a marked place with its new text, markers included.

    A place stays as it is if it was not selected, or if it needs a study that has not been run.
    """
    name = place[1]
    if not is_selected(name):
        return place[0]
    try:
        text = getattr(passages, name)()
    except BrwtipError as error:
        print(f"{name} is left as it was: {error}")
        return place[0]
    if text.endswith("\n"):  # Markdown needs blank lines around a table or a quotation.
        text = f"\n\n{text}\n"
    return f"<!-- {name} -->{text}<!-- end -->"


if __name__ == "__main__":
    if is_selected("figures"):
        refresh_figures()
    for page in [Path("README.md"), *sorted(DOCS.glob("*.md"))]:
        page.write_text(MARKED_PLACE.sub(refreshed_place, page.read_text("utf-8")), "utf-8")
