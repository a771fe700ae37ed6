"""Reading a study's file: encodings, the message for each mistake, and the paths that follow.

The last two tests cover a job's requests and the quoting of the launch command.
"""

import shlex

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from brwtip.study import jobs, plan
from brwtip.study.cluster import Cluster, launch_words, load_cluster
from brwtip.study.config import Study
from brwtip.study.reading import load
from brwtip.support.errors import BrwtipError
from helpers import MINIATURE, ROOT

TEXT = """study: a
title: Δx à la carte
realizations: 1e4
seed: 010
delta_x: [1]
ensembles:
  - {T: 1e3}
"""
SHIPPED = [ROOT / "config.yaml", *sorted(ROOT.glob("workflow/configs/*.yaml"))]


def opened(tmp_path, text):
    (tmp_path / "a study.yaml").write_text(text)
    return plan.open_study(tmp_path / "a study.yaml", Cluster())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    (tmp_path / "c.yaml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    study = load(Study, tmp_path / "c.yaml")
    (ensemble,) = study.planned
    assert study.title == "Δx à la carte"
    assert (ensemble.realizations, ensemble.spec.T, ensemble.spec.seed) == (10_000, 1000, 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT + "realisations: 3", "did you mean 'realizations'"),
        (TEXT + "  - {t: 3}", r"ensembles\[2\]: unknown key 't'; did you mean 'T'"),
        (TEXT + "model: {d_t: 0.1}", "did you mean 'dt'"),
        (TEXT + "seed: 3", "line 8: 'seed' is given twice"),
        (TEXT + "  - {T: 1000}", "repeats an earlier"),
        (TEXT + "  - {T: -5}", "greater than 0"),
        (TEXT + "  - {T: .nan}", "T: Input should be"),
        (TEXT + "  - {T: 12:00:00}", "valid number"),
        (TEXT + "  - {T: 0.001}", "not a multiple"),
        (TEXT + "  - {T: 3e6, realizations: 1e8, shard_size: 1e6}", "core-hours"),
        (TEXT + "fits: {mean: [9, 3]}", "low to high"),
        (TEXT + "figures: [gap]", "expected one of 1, 2, .*gaps.*; not 'gap'"),
        (TEXT + "figures: [8]", "needs a conditioned"),
        (TEXT + "\tx: [", "line 8: .*not a tab"),
        (TEXT.replace("study: a", "study: ../a; rm"), "study: expected up to 64 letters"),
        (TEXT.replace("study: a", "study:"), "study: needs a value"),
        (TEXT.replace("1e4", "10.000"), "realizations: 10.000 is ambiguous: write 10000 or 10$"),
        (TEXT + "  - {T: 16.000}", "T: 16.000 is ambiguous"),
        (TEXT + "  - {T: 1000, xmin: [1.400]}", "1.400 is ambiguous"),
        (TEXT + "threshold: 1.000", "1.000 is ambiguous"),
        (TEXT + "  - {T: 5, realizations: 10,000}", "line 8: '000' .* without commas"),
        (TEXT + "  - {T: 5, xmin:7}", "'xmin:7' is a key without a value"),
        (
            TEXT.replace("Δx à la carte", r'"$\beta$"'),
            r"line 2: .*\\b is a control .*single quotes",
        ),
        (TEXT.replace("Δx à la carte", r'"$\nu$"'), "single quotes"),
        (TEXT.replace("Δx à la carte", r'"$\Delta$"'), "single quotes"),
        (TEXT.replace("Δx à la carte", r'"$\xi$"'), "single quotes"),
        (TEXT.replace("Δx à la carte", "Tips: a study"), "line 2: .*quote text"),
        (TEXT + "sampler: step\nthreshold: null", "write off, or leave it out"),
        (TEXT.replace("T: 1e3", "T: 5, sede: 2"), r"yaml: ensembles\[1\]: unknown[^\n]*'seed'\?$"),
        (TEXT.replace("\n  - {T: 1e3}", " []"), "ensembles: the list is empty"),
        (TEXT + "dt: 0.1", "dt belongs to the model"),
        (TEXT + "  - {T: 5, dx: 1}", "dx belongs to the model"),
        (TEXT + "T: 5", "T belongs in an entry"),
        (TEXT + "gumbel: 5", "belongs under fits"),
        (TEXT + "  - {T: 5, figures: 3}", "belongs at the top"),
        (TEXT + "threshold: no", "yaml: threshold: expected a number or 'off'"),
        (TEXT + "model: brownian", "yaml: model: expected lattice, bbm, brw, or a mapping"),
        (TEXT + "model: {dt: 1, dx: 1}", "yaml: model.*p_branch was left out and followed dt=1"),
        (TEXT + "rule: published", "yaml: rule 'published'"),
        (TEXT + "log_moments_at: 3", "yaml: log_moments_at has 3"),
        (TEXT + "  - {T: 5, rule: published}", r"yaml: ensembles\[2\]: rule"),
        (TEXT + "fits: 3", "fits: expected keys with values"),
        (TEXT + "fits: {mean: 3}", r"fits.mean: expected \[low, high\]"),
        (TEXT + "  - {T: 5, xmin: [7, 70]}", r"ensembles\[2\] at T=5, xmin=70: .*out of reach"),
        (TEXT + "  - {T: [5, 5]}", "repeats an earlier"),
        (TEXT + "  - {T: []}", "T: the list is empty"),
        (TEXT.replace("[1]", "{from: 0, to: 10, step: 3}"), "miss 10; end the range at 9"),
        (TEXT.replace("[1]", "{from: 5, to: 1, step: 1}"), "low to high"),
        (TEXT.replace("[1]", "{from: 0, to: 9, step: 1e-9}"), "under 10,000 steps"),
        (TEXT.replace("[1]", "{start: 0, stop: 9}"), "unknown key 'start'; use from, to, step"),
        (TEXT.replace("[1]", "0:60:5"), "write a range as"),
        (TEXT.replace("delta_x: [1]", ""), "give delta_x"),
        (TEXT + "shown: {T: 5, xmin: 70}", "Figure 2.*out of reach"),
        ("", "key: value"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    with pytest.raises(BrwtipError, match=cause):
        opened(tmp_path, text)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_studies_survive_their_own_settings_file(tmp_path, path):
    layout = plan.open_study(path, load_cluster(ROOT))
    again = opened(tmp_path, layout.settings_text)
    assert (again.data, again.figures) == (layout.data, layout.figures)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"model": {"p_left": 0.48}},
        {"sampler": "step"},
        {"threshold": 50},
        {"delta_x": [3]},
    ],
)
def test_other_data_gets_other_paths(tmp_path, change):
    before, after = (opened(tmp_path, yaml.safe_dump(MINIATURE | c)) for c in ({}, change))
    assert not set(before.planned) & set(after.planned)


def test_requests_grow_on_retry():
    cost = plan.open_study(SHIPPED[0], Cluster()).study.planned[4].cost(2)
    assert cost.seconds / 60 < jobs.minutes(cost.seconds, 1) < jobs.minutes(cost.seconds, 2)
    assert cost.memory_mb < jobs.megabytes(cost, 1) < jobs.megabytes(cost, 2)


@given(st.text(min_size=1))
def test_a_library_path_stays_one_word(path):
    assert (
        shlex.split(launch_words(Cluster(mpi_library=path), 2, True))[1] == f"MPI4PY_LIBMPI={path}"
    )
