"""The docs' links lead somewhere, their examples run, and each generated number has its maker.

A `text` block that directly follows a `python` block must be what that example prints.
"""

import contextlib
import io
import math
import os
import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from helpers import BIN, ROOT, run

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
INDEX = ROOT / "docs/index.md"
OWN = ROOT / "docs/own.md"  # This page's examples build on each other, and have their own test.

BLOCK = re.compile(r"```(\w+)\n((?:(?!```).)*)```(?:\s*```text\n(.*?)```)?", re.DOTALL)
# A number that stands alone, and so not the digits of a name such as T200 or gamma0.
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?(?:e[-+]?\d+)?")
SAMPLES = re.compile(r"\b(sample|trees|history|load_study)\(")


class Block(NamedTuple):
    """A block of code on a page, and the output that is shown right after it, or None."""

    language: str
    code: str
    output: str | None


def blocks(text):
    return [Block(*found.groups()) for found in BLOCK.finditer(text)]


def layout(output):
    """Return the words of each line, with # for each number. Padding depends on the digits."""
    return [re.findall(r"\w+|\S", NUMBER.sub("#", line)) for line in output.strip().splitlines()]


def agrees(printed, shown, is_sampled):
    """Return True if two outputs have the same words on the same lines, and close numbers.

    Another kind of CPU rounds differently. That moves an exact value in its last digits, but it
    can replace a whole realization, so sampled numbers get more room. The last digit shown of a
    fraction may always be rounded the other way.
    """
    if layout(printed) != layout(shown):
        return False
    relative, absolute = (0.1, 0.02) if is_sampled else (1e-4, 1e-6)
    for got, expected in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        last_digit = 10.0 ** Decimal(expected).as_tuple().exponent if "." in expected else 0
        room = max(absolute, 1.5 * last_digit)
        if not math.isclose(float(got), float(expected), rel_tol=relative, abs_tol=room):
            return False
    return True


def run_example(example):
    """Run a block of Python in a fresh namespace, and hold it to the output that the page shows."""
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        exec(example.code, {})
    if example.output is not None:
        printed, is_sampled = stream.getvalue(), bool(SAMPLES.search(example.code))
        message = f"{example.code}\nprints\n{printed}\nbut the page shows\n{example.output}"
        assert agrees(printed, example.output, is_sampled), message


def task_pages():
    """Return the names of the pages that the site lists under the caption Tasks."""
    return re.search(r":caption: Tasks\n\n(.*?)```", PAGES[INDEX], re.DOTALL)[1].split()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Work in an empty folder, at a fixed terminal width, since pandas fits its tables to that."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_has_its_target():
    links = [(p, link) for p, text in PAGES.items() for link in re.findall(r"\]\((.*?)\)", text)]
    assert links
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = (page.parent / file).resolve() if file else page
        assert link.startswith("https:") or target.exists(), (page, link)
        assert not anchor or anchor in anchors(PAGES[target]), (page, link)


def test_the_site_lists_every_page_once():
    listed = re.findall(r"^\w+$", PAGES[INDEX], re.M)
    files = [path for path in INDEX.parent.iterdir() if path.suffix in (".md", ".rst", ".ipynb")]
    assert sorted(listed) == sorted(path.stem for path in files if path != INDEX)


@pytest.mark.parametrize("name", task_pages())
def test_a_task_page_opens_with_an_example_and_its_output(name):
    first = blocks(PAGES[ROOT / f"docs/{name}.md"])[0]
    assert first.language in ("python", "sh")
    assert first.output and first.output.strip()


@pytest.mark.parametrize(
    ("printed", "if_exact", "if_sampled"),
    [
        ("T200  mean [ 9.996 ]\ncount 1000", True, True),
        ("T200 mean [9.997]\ncount 1000", True, True),
        ("T200 mean [10.08]\ncount 1000", False, True),
        ("T200 mean [9.996]\ncount 1001", False, True),
        ("T200 mean [12.00]\ncount 1000", False, False),
        ("T200 mean [-9.996]\ncount 1000", False, False),
        ("T200 mean [nan]\ncount 1000", False, False),
        ("T201 mean [9.996]\ncount 1000", False, False),
        ("T200 median [9.996]\ncount 1000", False, False),
        ("T200 mean [9.996] count 1000", False, False),
        ("", False, False),
    ],
)
def test_an_output_may_differ_only_as_on_another_cpu(printed, if_exact, if_sampled):
    shown = "T200 mean [9.996]\ncount 1000\n"
    assert agrees(printed, shown, is_sampled=False) == if_exact
    assert agrees(printed, shown, is_sampled=True) == if_sampled


def test_only_the_text_right_after_an_example_is_its_output():
    example, text = "```python\nprint(6 * 7)\n```\n\n", "```text\n43\n```\n"
    run_example(blocks(f"{example}Something else:\n\n{text}")[0])
    with pytest.raises(AssertionError, match="the page shows"):
        run_example(blocks(example + text)[0])


def test_every_marked_place_is_filled_by_a_function_of_its_name():
    places = re.findall(r"<!-- (\w+) -->(.*?)<!-- end -->", "".join(PAGES.values()), re.DOTALL)
    makers = re.findall(r"^def ([a-z]\w*)", (ROOT / "tools/passages.py").read_text(), re.M)
    assert {name for name, _ in places} == set(makers)
    assert all(text.strip() for _, text in places)


def test_no_marked_place_within_a_sentence_starts_a_line():
    """Markdown reads a line that starts with <!-- as a block of HTML, which splits a paragraph."""
    assert re.findall(r"^[ -]*<!-- \w+ -->.+", "\n".join(PAGES.values()), re.M) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in PAGES[p] and p != OWN], ids=lambda p: p.name
)
def test_every_python_example_runs_and_prints_what_is_shown(page, scratch):
    examples = [block for block in blocks(PAGES[page]) if block.language == "python"]
    assert len(examples) == PAGES[page].count("```python")
    for example in examples:
        run_example(example)


@pytest.mark.slow
def test_the_page_on_a_study_of_ones_own_can_be_followed(scratch, monkeypatch):
    """A block whose first line names a file is saved as that file, and any other is run."""
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    for block in blocks(PAGES[OWN]):
        if name := re.match(r"# (\w+\.\w+)\n", block.code):
            Path(name[1]).write_text(block.code)
        elif block.language == "sh":
            result = run("bash", "-ec", f"{block.code}pwd")
            monkeypatch.chdir(result.stdout.splitlines()[-1])
        else:
            run_example(block)
    results = Path("results/mine")
    assert {path.stem for path in results.glob("figures/*.pdf")} == {"ancestor", "gap", "measured"}
    assert (results / "report.html").read_text().count("data:image/png") == 3
    assert len(list(results.glob("logs/ensembles/*/shards/*/*.log"))) == 2  # No shard ran twice.
    # The edited file is made to look old, as if a backup had been moved into its place.
    Path("gap.py").write_text(Path("gap.py").read_text().replace("size=9", "size=8"))
    os.utime("gap.py", (0, 0))
    planned = run("snakemake", "--dry-run", "--config", "figures=[ancestor.py, gap.py]").stdout
    assert set(re.findall(r"rule (\w+):", planned)) == {"own_figure_gap", "report", "study"}


def test_the_tour_of_the_code_leads_to_names_and_files_that_exist():
    tour, package = PAGES[ROOT / "docs/code.md"], ROOT / "src/brwtip"
    for path in re.findall(r"`([\w/]+/(?:\w+\.py)?)`", tour):
        is_made = path.startswith(("site/", "results/"))
        assert is_made or (package / path).exists() or (ROOT / path).exists(), path
    stops = re.findall(r"`(\w+)`\**\s+\(`([\w/]+\.py)`\)", tour)
    assert len(stops) > 30
    for name, path in stops:
        assert re.search(rf"(?m)^(def |class )?{name}\b", (package / path).read_text()), name
