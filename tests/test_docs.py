"""The docs' links lead somewhere, their examples run, and each generated number has its maker."""

import os
import re
from pathlib import Path

import pytest

from helpers import BIN, ROOT, run

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
OWN = ROOT / "docs/own.md"  # This page's examples build on each other, and have their own test.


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


def test_every_marked_place_is_filled_by_a_function_of_its_name():
    places = re.findall(r"<!-- (\w+) -->(.*?)<!-- end -->", "".join(PAGES.values()), re.DOTALL)
    makers = re.findall(r"^def ([a-z]\w*)", (ROOT / "tools/passages.py").read_text(), re.M)
    assert {name for name, _ in places} == set(makers)
    assert all(text.strip() for _, text in places)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in PAGES[p] and p != OWN], ids=lambda p: p.name
)
def test_every_python_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL)
    assert len(examples) == PAGES[page].count("```python")
    for example in examples:
        exec(example, {})


@pytest.mark.slow
def test_the_page_on_a_study_of_ones_own_can_be_followed(tmp_path, monkeypatch):
    """A block whose first line names a file is saved as that file, and any other is run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGES[OWN], re.DOTALL):
        if name := re.match(r"# (\w+\.\w+)\n", block):
            Path(name[1]).write_text(block)
        elif language == "sh":
            result = run("bash", "-ec", f"{block}pwd")
            monkeypatch.chdir(result.stdout.splitlines()[-1])
        else:
            exec(block, {})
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
