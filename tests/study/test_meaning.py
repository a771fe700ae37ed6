"""A study's file is read as its writer meant it.

The tests cover what an entry inherits, blanks and overrides, scans and ranges, the choice of the
main ensembles and of Figure 2, and the schema for editors.
"""

import json
from itertools import permutations

import jsonschema
import pytest
import yaml

from brwtip import BBM, BrwtipError, Lattice
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.reading import load, merged, read_overrides, read_yaml, validated
from brwtip.study.schema import study_schema
from helpers import ROOT, assert_refused

SHIPPED = [ROOT / "config.yaml", *sorted(ROOT.glob("workflow/configs/*.yaml"))]
COARSE = "{dt: 0.04, dx: 0.2}"
FULL = "{dt: 0.04, dx: 0.2, p_left: 0.45, p_right: 0.45, p_branch: 0.1}"


@pytest.fixture
def study(tmp_path):
    """Return a function that reads a study, and checks that its settings file gives the same."""

    def read(top="", entries="{T: 4}", *words):
        path = tmp_path / "c.yaml"
        windows = "" if top.startswith("delta_x") else "delta_x: [1, 3]\n"
        path.write_text(f"study: a\n{windows}{top}\nensembles: [{entries}]")
        first = validated(Study, merged(Study, [read_yaml(path), read_overrides(words)]), path)
        path.write_text(Layout(first).settings_text)
        again = load(Study, path)
        assert (again.planned, again.title) == (first.planned, first.title)
        return first

    return read


def specs(study):
    return [ensemble.spec for ensemble in study.planned]


@pytest.mark.parametrize(
    ("top", "own", "model"),
    [
        (COARSE, "{p_branch: 0.02}", Lattice(dt=0.04, dx=0.2, p_branch=0.02)),
        (COARSE, "{dt: 0.02}", Lattice(dt=0.02, dx=0.2, p_branch=0.02)),
        (COARSE, "{dx: , dt: null}", Lattice(dt=0.04, dx=0.2)),
        ("{dt: 1, dx: 1}", "{p_branch: 0.2}", Lattice(dt=1, dx=1, p_branch=0.2)),
        ("{p_branch: 0.2}", "{p_left: 0.3}", Lattice(p_left=0.3, p_right=0.5)),
        (FULL, "{p_branch: 0.2}", Lattice(dt=0.04, dx=0.2, p_left=0.4, p_right=0.4)),
        (FULL, "{p_left: 0.3, p_right: 0.5}", Lattice(dt=0.04, dx=0.2, p_left=0.3, p_right=0.5)),
        (COARSE, "BBM", BBM()),
        (COARSE, "lattice", Lattice()),
        ("bbm", "{dx: 0.2}", Lattice(dx=0.2)),
    ],
)
def test_an_entry_changes_only_the_model_keys_that_it_names(study, top, own, model):
    (spec,) = specs(study(f"model: {top}", f"{{T: 4, model: {own}}}"))
    assert spec.model == model


@pytest.mark.parametrize("blank", ["", "null", "~"])
def test_a_blank_key_is_left_out(study, blank):
    entry = f"{{T: 4, seed: {blank}, realizations: {blank}, delta_x: {blank}, model: {blank}}}"
    (ensemble,) = study(f"seed: 7\nrealizations: 9\nmodel: bbm\nfits: {blank}", entry).planned
    assert (ensemble.spec.seed, ensemble.realizations, ensemble.spec.delta_x) == (7, 9, (1, 3))
    assert ensemble.spec.model.kind == "bbm"


@pytest.mark.parametrize(
    ("top", "own", "threshold"),
    [("", "", 1e6), ("50", "", 50), ("off", "", None), ("50", "OFF", None), ("off", "9", 9)],
)
def test_only_off_is_off(study, top, own, threshold):
    (spec,) = specs(study(f"sampler: Step\nthreshold: {top}", f"{{T: 4, threshold: {own}}}"))
    assert spec.threshold == threshold


@pytest.mark.parametrize("written", [r"'$\beta$ Δ'", r"$\beta$ Δ", r'"$\\beta$ \u0394"'])
def test_a_title_keeps_its_backslashes(study, written):
    assert study(f"title: {written}").title == r"$\beta$ Δ"


def test_a_no_break_space_is_a_space(study):
    assert specs(study("seed:\N{NO-BREAK SPACE}5"))[0].seed == 5


def test_a_lone_value_stands_for_a_list(study):
    read = study("figures: 3\nlog_moments_at: 1")
    assert (read.figures, read.planned[0].log_moments_at) == (("3",), (1,))


def test_overrides_are_read_as_they_were_typed(study):
    words = ["study=007", "title=1.50: #2", "seed=", "model={p_branch: 0.02}", "fits={gumbel: 3}"]
    read = study(f"seed: 5\nmodel: {COARSE}\nfits: {{mean: [1, 3]}}", "{T: 4}", *words)
    assert (read.study, read.title, specs(read)[0].seed) == ("007", "1.50: #2", 5)
    assert specs(read)[0].model == Lattice(dt=0.04, dx=0.2, p_branch=0.02)
    assert (read.fits.mean, read.fits.gumbel) == ((1, 3), 3)
    for words, cause in [(["realizations=10.000"], "ambiguous"), (["seed=1", "seed=2"], "twice")]:
        with pytest.raises(BrwtipError, match=cause):
            study("", "{T: 4}", *words)


@pytest.mark.slow
def test_snakemake_hands_over_the_typed_words(folder):
    folder.configure()
    assert "results/007/" in folder.snakemake("-n", "--config", "study=007").stdout
    twice = folder.snakemake("-n", "--config", "seed=2", "--config", "study=b", check=False)
    assert_refused(twice, "only the last --config")


@pytest.mark.parametrize(
    ("top", "entry", "is_sampled"),
    [
        ("", "{T: inf, model: bbm, sampler: tree}", True),
        ("model: bbm\nsampler: tree", "{T: inf, alpha: 0.5}", True),
        ("sampler: tree", "{T: [9, inf], model: bbm}", True),
        ("model: bbm", "{T: inf}", False),
        ("sampler: tree", "{T: inf}", False),
        ("sampler: tree", "{T: inf, model: bbm, delta_x: 100}", False),
    ],
)
def test_infinite_time_is_sampled_only_where_trees_of_bbm_are_meant(study, top, entry, is_sampled):
    layout = Layout(study(top, "{T: 4}, " + entry))
    sampled = [each.spec for each in layout.study.planned if each.spec.is_limit]
    assert (len(sampled), len(layout.study.limits)) == (is_sampled, not is_sampled)
    assert not any(spec.alpha or layout.table_for(spec) for spec in sampled)
    assert any(request.question.is_limit for job in layout.solves.values() for request in job)


def test_entries_at_infinite_time_may_share_out_their_windows(study):
    (limit,) = study("", "{T: 4}, {T: inf}, {T: inf, delta_x: 2}").limits
    assert limit.delta_x == (1, 2, 3)


def test_a_scan_is_its_entries_written_out(study):
    scan = study("", "{T: 200, xmin: [175, 190], seed: 2}, {T: [4, 8], alpha: [0.5, 0.9]}")
    entries = [f"{{T: 200, xmin: {xmin}, seed: 2}}" for xmin in (175, 190)]
    entries += [f"{{T: {T}, alpha: {alpha}}}" for T in (4, 8) for alpha in (0.5, 0.9)]
    assert scan.planned == study("", ", ".join(entries)).planned


@pytest.mark.parametrize(
    ("written", "sizes"),
    [
        ("{from: 0, to: 0.4, step: 0.1}", (0, 0.1, 0.2, 0.3, 0.4)),
        ("[1e-1, {from: 5, to: 15, step: 5}, 10]", (0.1, 5, 10, 15)),
    ],
)
def test_a_range_of_windows_includes_both_ends(study, written, sizes):
    assert specs(study(f"delta_x: {written}"))[0].delta_x == sizes


@pytest.mark.parametrize(
    ("entries", "main"),
    [
        (["{T: 4, model: bbm}", "{T: 4, seed: 2}", "{T: 4, xmin: 6, threshold: 9}"], [2]),
        (["{T: 4, xmin: 5, seed: 2}", "{T: 4, xmin: 7, seed: 3}", "{T: 4, seed: 4}"], [2, 3, 4]),
        (["{T: 4, threshold: 9}", "{T: 4, threshold: 8, seed: 2, realizations: 1e4}"], [2]),
    ],
)
def test_the_order_at_equal_times_changes_nothing(study, entries, main):
    outcomes = set()
    for order in permutations(entries):
        read = study("", ", ".join(order))
        assert sorted(each.spec.seed for each in read.planned if each.is_main) == main
        outcomes.add((read.reference, Layout(read).outlined))
    assert len(outcomes) == 1


@pytest.mark.parametrize(
    ("top", "entries", "shown"),
    [
        ("model: {dt: 1, dx: 1, p_branch: 0.2}", "{T: 100}", (100, None, None, 3)),
        ("", "{T: 4}, {T: 20, xmin: 30}, {T: 10, xmin: [15, 17]}", (10, 17, None, 3)),
        ("shown: {T: 20}", "{T: 10, xmin: 15}, {T: 20, xmin: 30}", (20, 30, None, 3)),
        ("shown: {T: 20}", "{T: 10, xmin: 15}", (20, None, None, 3)),
        ("shown: {T: 20, depth: 9}", "{T: 10, alpha: 0.5}", (20, None, 0.5, 9)),
        ("shown: {xmin: 12}", "{T: 10, alpha: 0.5}", (10, 12, None, 3)),
        ("figures: 2", "{T: 10, xmin: 15, model: bbm}", (10, 15, None, 3)),
        ("", "{T: 10, model: bbm}", None),
        ("", "{T: 1e5, delta_x: 300, realizations: 10}", None),
    ],
)
def test_figure_2_comes_from_the_studys_ensembles(study, top, entries, shown):
    layout = Layout(study(top, entries))
    found = [(s.T, s.xmin, s.alpha, *s.delta_x) for s in [layout.outlined] if s]
    assert found == ([shown] if shown else [])
    assert ("2" in layout.figure_specs) == bool(shown)


def test_the_paper_keeps_its_own_figure_2():
    spec = Layout(load(Study, SHIPPED[0])).outlined
    assert (spec.model, spec.T, spec.xmin, spec.delta_x) == (Lattice(), 1000, 1400, (100,))


def test_the_shipped_schema_is_the_codes():
    shipped = json.loads((ROOT / "workflow/configs/schema.json").read_text())
    assert shipped == study_schema(), "run `make schema`"
    jsonschema.Draft7Validator.check_schema(shipped)


def test_every_file_of_a_new_folder_names_a_schema_that_it_meets(folder):
    for shipped in SHIPPED:
        path = folder.path / shipped.relative_to(ROOT)
        named = path.read_text().splitlines()[0].removeprefix("# yaml-language-server: $schema=")
        schema = json.loads((path.parent / named).read_text())
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)


@pytest.mark.parametrize(
    ("top", "entry", "is_good"),
    [
        ("figures: 8\nmodel: BBM", "{T: [4, 8], alpha: [0.5]}", True),
        ("sampler: step\nthreshold: off", "{T: 4, delta_x: {from: 0, to: 2, step: 1}}", True),
        ("realizations: 1e4", "{T: 4, model: {dx: 0.2}}", True),
        ("realisations: 5", "{T: 4}", False),
        ("figures: 11", "{T: 4}", False),
        ("", "{xmin: 4}", False),
        ("", "{T: 4, alpha: [2]}", False),
        ("", "{T: 4, delta_x: {from: 0, to: 2}}", False),
    ],
)
def test_the_schema_and_the_code_agree(study, top, entry, is_good):
    content = yaml.safe_load(f"study: a\ndelta_x: 1\n{top}\nensembles: [{entry}]")
    assert jsonschema.Draft7Validator(study_schema()).is_valid(content) == is_good
    if is_good:
        study(top, entry)
    else:
        with pytest.raises(BrwtipError):
            study(top, entry)
