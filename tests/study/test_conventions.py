"""The workflow under Snakemake's own conventions: modules, several files, another directory."""

from pathlib import Path

import pytest
import yaml

import brwtip
from brwtip import BrwtipError
from brwtip.study.choosing import study_of_files, study_of_module
from brwtip.study.cluster import Cluster
from helpers import BIN, assert_refused, assert_same_data, run

TINY = {"ensembles": [{"T": 2}], "delta_x": [1], "realizations": 4, "figures": [], "exact_share": 0}
MODULES = """
from brwtip.study.template import SNAKEFILE

onstart:
    print("my own handler")

module tip:
    snakefile: SNAKEFILE
    config: {first}
    {more}

module other:
    snakefile: SNAKEFILE
    config: {second}

use rule * from tip as my_*
use rule * from other as other_*

rule mine:
    default_target: True
    input: rules.my_ensembles.input, rules.other_ensembles.input
"""
FILES = {
    "config.yaml": "study: a\nseed: 2\nfits: {gumbel: 1}\ndelta_x: 1\nensembles: [{T: 2}]",
    "more.yaml": "seed: 010\nfits: {resamples: 70}",
    "own.yaml": "study: b\ndelta_x: 1\nensembles: [{T: 3}]",
    "nameless.yaml": "delta_x: 1\nensembles: [{T: 4}]",
    "wrong.yaml": "sede: 3",
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def gist(layout):
    study = layout.study
    (ensemble,) = study.planned
    return study.study, ensemble.spec.T, ensemble.spec.seed, study.fits.gumbel, study.fits.resamples


@pytest.mark.parametrize(
    ("names", "overrides", "expected"),
    [
        ("", {}, ("a", 2, 2, 1, 1000)),
        ("config more", {}, ("a", 2, 10, 1, 70)),
        ("more", {"seed": "5"}, ("a", 2, 5, 1, 70)),
        ("config more own", {}, ("b", 3, 1, 30, 1000)),
        ("config own more", {}, ("b", 3, 10, 30, 70)),
        ("config nameless", {}, ("a", 4, 2, 1, 1000)),
        ("nameless", {"study": "c"}, ("c", 4, 1, 30, 1000)),
        ("more", {"file": "own.yaml"}, ("b", 3, 1, 30, 1000)),
    ],
)
def test_files_are_merged_in_order(files, names, overrides, expected):
    paths = [Path(f"{name}.yaml") for name in names.split()]
    assert gist(study_of_files(paths, overrides, Cluster())) == expected


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ({}, ("a", 2, 2, 1, 1000)),
        ({"seed": 7}, ("a", 2, 7, 1, 1000)),
        ({"file": "config.yaml", "study": "c"}, ("c", 2, 2, 1, 1000)),
        ({"study": "d", "delta_x": [1], "ensembles": [{"T": 5}]}, ("d", 5, 1, 30, 1000)),
    ],
)
def test_a_modules_config_is_one_more_file(files, config, expected):
    assert gist(study_of_module(config, Cluster(), Path())) == expected


def test_a_mistake_names_the_files_that_were_merged(files):
    with pytest.raises(BrwtipError, match=r"config.yaml with wrong.yaml: unknown key 'sede'"):
        study_of_files([Path("config.yaml"), Path("wrong.yaml")], {}, Cluster())
    with pytest.raises(BrwtipError, match=r"nameless.yaml: study: needs a value"):
        study_of_files([Path("nameless.yaml")], {}, Cluster())


@pytest.mark.slow
def test_two_studies_as_modules_of_another_workflow(tmp_path):
    def snakemake(*words, more="", **options):
        first, second = TINY | {"study": "a"}, TINY | {"study": "b", "seed": 2}
        (tmp_path / "Snakefile").write_text(MODULES.format(first=first, second=second, more=more))
        return run(BIN / "snakemake", "--cores", 1, *words, cwd=tmp_path, **options)

    assert_refused(snakemake(more="prefix: 'below'", check=False), "takes no prefix")
    assert "my own handler" in snakemake().stdout
    for study, seed in (("a", 1), ("b", 2)):
        (merged,) = tmp_path.glob(f"results/{study}/ensembles/*/merged-4.h5")
        assert_same_data(brwtip.load(merged), brwtip.sample(2, delta_x=1, n=4, seed=seed))
    again = snakemake("--forcerun", "my_shard", "--logger", "brwtip").stderr
    assert "Jobs to run: 3" in again  # the shard, its merge and the target
    assert "keeping" not in again


@pytest.mark.slow
def test_another_directory_with_two_files(folder, tmp_path):
    """The site's file, the measurements and the user's table are found beside the Snakefile."""
    folder.configure(**TINY, measure="mine.py", tables="rows.py")
    (folder.path / "rows.py").write_text(
        "def tabulate(study):\n    return study.tables['measured']"
    )
    (folder.path / "mine.py").write_text("def measure(realization):\n    return {'one': 1}")
    (folder.path / "more.yaml").write_text(yaml.safe_dump({"realizations": 3}))
    (folder.path / "cluster/site.yaml").write_text("local_launcher: /no/mpiexec")
    elsewhere = ["--directory", tmp_path / "scratch space"]
    assert_refused(folder.snakemake(*elsewhere, check=False), "no program /no/mpiexec")
    (folder.path / "cluster/site.yaml").write_text("ranks_per_shard: 1")
    result = folder.snakemake(*elsewhere, "--configfile", "config.yaml", "more.yaml")
    results = tmp_path / "scratch space/results/mini"
    assert result.stderr.splitlines()[-1] == f"Done. Report: {results}/report.html"
    (merged,) = results.glob("ensembles/*/merged-3.h5")
    assert list(brwtip.load(merged)["one"]) == [1, 1, 1]
    assert list(brwtip.load_study(results).tables["rows"]["mean"]) == [1]
    assert not (folder.path / "results").exists()


def test_touch_announces_no_report_that_does_not_exist(folder):
    folder.configure(**TINY)
    # The file of another target must not matter to this one.
    (folder.path / "workflow/configs/published_rule.yaml").write_text("sede: 1")
    said = folder.snakemake("--touch").stderr
    assert "Done" not in said
    assert said.splitlines()[-1].startswith("No report has been made")
    assert_refused(folder.snakemake("-n", "published_rule", check=False), "unknown key 'sede'")
