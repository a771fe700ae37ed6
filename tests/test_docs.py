"""The docs' links lead somewhere, their examples run, and each generated number has its maker."""

import re

import pytest

from helpers import ROOT

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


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
    "page", [p for p in PAGES if "```python" in PAGES[p]], ids=lambda p: p.name
)
def test_every_python_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL)
    assert len(examples) == PAGES[page].count("```python")
    for example in examples:
        exec(example, {})


def test_the_tour_of_the_code_leads_to_names_and_files_that_exist():
    tour, package = PAGES[ROOT / "docs/code.md"], ROOT / "src/brwtip"
    for path in re.findall(r"`([\w/]+/(?:\w+\.py)?)`", tour):
        is_made = path.startswith(("site/", "results/"))
        assert is_made or (package / path).exists() or (ROOT / path).exists(), path
    stops = re.findall(r"`(\w+)`\**\s+\(`([\w/]+\.py)`\)", tour)
    assert len(stops) > 30
    for name, path in stops:
        assert re.search(rf"(?m)^(def |class )?{name}\b", (package / path).read_text()), name
