"""A miniature of the whole workflow, with two MPI ranks a shard."""

import re
import shutil

import pytest

from brwtip.run.batches import batch_folder
from brwtip.storage.text_tables import read_csv
from brwtip.study.plan import stages
from helpers import (
    BIN,
    MINIATURE,
    StudyFolder,
    assert_refused,
    flip_bit,
    kill_tree,
    started,
    wait_for,
)

TITLE = "<script>$(touch hacked)</script> & 100%"
PRESENTATION = {"analyse": 1, "figures": 1, "report": 1, "study": 1}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = StudyFolder(tmp_path_factory.mktemp("finished") / "my study")
    folder.configure(title=TITLE)
    folder.snakemake()
    return folder


@pytest.fixture
def finished(original, folder):
    shutil.copytree(original.path / "results", folder.path / "results")
    folder.configure(title=TITLE)
    return folder


def test_the_study_makes_every_figure_table_and_the_report(original):
    original.assert_undisturbed()
    results = original.path / "results/mini"
    assert len(list(results.glob("figures/figure??.p[dn][fg]"))) == 20
    fits = {(row["fit"], row["parameter"]): row for row in read_csv(results / "tables/fits.csv")}
    assert fits["log", "zeta"]["error"] > 0
    assert fits["mean", "c_bar"]["exact"] > 0 < fits["mean", "c_bar"]["error"]
    assert r"$\zeta$" in (results / "tables/fits.tex").read_text()
    assert len(read_csv(results / "tables/claims.csv")) == 13
    page = (results / "report.html").read_text()
    assert page.count('src="data:image/png') == 10
    assert not re.search(r'<script|(src|href)="(?!data:|#)', page)
    assert "&lt;script&gt;$(touch hacked)" in page
    assert "Finished" in original.brwtip("status").stdout


def test_the_plan_knows_the_size_on_disk(original):
    files = [path for path in (original.path / "results").rglob("*") if path.is_file()]
    planned = sum(stage.cost.disk_mb for stage in stages(original.layout, 2))
    assert 0.5 < planned / sum(path.stat().st_size / 1e6 for path in files) < 2


def test_a_second_run_does_nothing(original):
    assert original.pending() == {}


@pytest.mark.slow
def test_fits_and_ranks_rerun_no_sampling(finished):
    finished.configure(fits=MINIATURE["fits"] | {"mean": [4, 10]})
    (finished.path / "cluster/site.yaml").write_text("ranks_per_shard: 1")
    assert finished.pending() == PRESENTATION | {"settings": 1}


@pytest.mark.slow
def test_kernels_are_compiled_once_and_only_for_shards_that_are_missing(finished):
    (warm_up,) = (finished.path / "results/mini/kernels").iterdir()
    shards = list(finished.path.glob("results/mini/ensembles/*/shards/*.h5"))
    assert warm_up.stat().st_mtime < min(shard.stat().st_mtime for shard in shards)
    warm_up.unlink()
    assert finished.pending() == {}
    finished.configure(realizations=100)
    assert finished.pending("ensembles") == {"kernels": 1, "shard": 2, "merge": 2, "ensembles": 1}


@pytest.mark.slow
def test_only_the_figures(finished):
    assert finished.pending("--forcerun", "figures") == {"figures": 1, "report": 1, "study": 1}


@pytest.mark.slow
def test_more_realizations_and_a_new_time_compute_only_what_is_new(finished):
    finished.configure(realizations=100)
    assert finished.pending("ensembles") == {"shard": 2, "merge": 2, "ensembles": 1}
    finished.snakemake("ensembles")
    finished.configure(
        realizations=110, ensembles=[*MINIATURE["ensembles"], {"T": 10, "realizations": 5}]
    )
    assert finished.pending("ensembles") == {"table": 1, "shard": 3, "merge": 3, "ensembles": 1}
    finished.snakemake("ensembles")
    assert sum("keeping 4 realizations" in text for text in finished.logs().values()) == 2
    finished.assert_undisturbed()


@pytest.mark.slow
def test_damage_is_named_and_only_that_is_rebuilt(finished):
    layout = finished.layout
    key = next(iter(layout.planned))
    shard, table = layout.shards(key)[1], layout.table(layout.planned[key].spec)
    flip_bit(finished.path / shard)
    (finished.path / table).write_bytes((finished.path / table).read_bytes()[:3000])
    result = finished.brwtip("status", check=False)
    assert result.returncode == 1
    assert all(
        text in result.stdout for text in (str(shard), str(table), "Next: brwtip status --repair")
    )
    finished.brwtip("status", "--repair")
    assert finished.pending() == PRESENTATION | {"table": 1, "shard": 1, "merge": 1}
    finished.snakemake()
    finished.assert_undisturbed()
    assert finished.pending() == {}


@pytest.mark.slow
def test_forceall_and_delete_all_output_start_from_scratch(finished):
    """Beside the study's own shards lie those of another shard size, and a killed job's batch."""
    finished.configure(ensembles=MINIATURE["ensembles"][:1], realizations=80, shard_size=80)
    ((key, planned),) = finished.layout.planned.items()
    (shard,) = (finished.path / path for path in finished.layout.shards(key))
    older = sorted(shard.parent.iterdir())
    batch_folder(shard, planned.spec).mkdir()
    shutil.copy(older[0], batch_folder(shard, planned.spec))
    for harmless in (["--dry-run"], ["--dry-run", "--delete-all-output"]):
        finished.snakemake("ensembles", "--forceall", *harmless)
    assert all(path.exists() for path in older)
    finished.snakemake("ensembles", "--forceall")
    assert not any("keeping" in text for text in finished.logs().values())
    assert list(shard.parent.iterdir()) == [shard]
    finished.assert_undisturbed()

    finished.configure(title=TITLE)
    batch_folder(shard, planned.spec).mkdir()
    shutil.copy(shard, batch_folder(shard, planned.spec))
    solved, *others = (finished.path / finished.layout.exact(s) for s in finished.layout.solves)
    earlier = shutil.copy(solved, solved.with_stem("earlier"))
    finished.snakemake(solved.relative_to(finished.path), "--force")
    assert others and all(path.exists() for path in others) and not earlier.exists()
    shutil.copy(solved, earlier)
    finished.snakemake("--delete-all-output")
    left = {path for path in (finished.path / "results").rglob("*") if path.is_file()}
    assert left == set(finished.logs())


@pytest.mark.slow
def test_a_missing_launcher_is_named(folder):
    folder.configure()
    (folder.path / "cluster/site.yaml").write_text("local_launcher: /no/mpiexec")
    result = folder.snakemake(check=False)
    assert_refused(result, "cluster/site.yaml: local_launcher: ")
    assert result.stderr.endswith("has no program /no/mpiexec\n")
    assert "report" not in result.stderr.lower()
    assert not (folder.path / "results").exists()


@pytest.mark.slow
def test_a_shard_that_appears_after_the_run_was_planned_is_kept(finished):
    """The hook stands for another run, which finishes the shard at the last moment."""
    shard = finished.layout.shards(next(iter(finished.layout.planned)))[0]
    inode = (finished.path / shard).rename(finished.path / "aside").stat().st_ino
    with (finished.path / "Snakefile").open("a") as file:
        file.write(f"onstart:\n    os.link('aside', '{shard}')\n")
    finished.snakemake(shard)
    assert (finished.path / shard).stat().st_ino == inode


def test_a_bad_configuration_stops_before_any_job(folder):
    folder.configure(realisations=5)
    assert_refused(folder.snakemake(check=False), "did you mean 'realizations'")
    assert not (folder.path / "results").exists()


@pytest.mark.slow
def test_another_study_file_replaces_the_default_one(folder):
    (folder.path / "other one.yaml").write_text(
        "study: b\ndelta_x: [1]\nensembles: [{T: 2}]", "utf-16"
    )
    pending = folder.pending("ensembles", "--config", "file=other one.yaml", "realizations=1e4")
    assert (pending["table"], pending["shard"]) == (1, 10)
    assert folder.pending("published_rule", "verify", "check_mpi")["shard"] == 4


@pytest.mark.slow
def test_kill_9_of_snakemake(folder):
    folder.configure(ensembles=[{"T": 200}], realizations=1000, shard_size=500, batch_size=10)
    command = [BIN / "snakemake", "--cores", 2, "ensembles"]
    with started(*command, cwd=folder.path, log=folder.path / "log") as snakemake:
        (first,) = wait_for(lambda: list(folder.path.glob("results/**/shards/*.h5")))
        others = "*.batches/*.h5"
        wait_for(lambda: any(first.name not in str(path) for path in first.parent.glob(others)))
        kill_tree(snakemake)
    assert re.search(r"leap-\w+ +1 +1 +0 +0", folder.brwtip("status").stdout)
    assert folder.pending("ensembles")["shard"] == 1
    folder.snakemake("ensembles")
    assert sum("keeping" in text for text in folder.logs().values()) == 1
    folder.assert_undisturbed()


@pytest.mark.slow
def test_a_job_that_outlives_snakemake_counts(folder):
    folder.configure(ensembles=[{"T": 200}], realizations=500, shard_size=500, batch_size=10)
    command = [BIN / "snakemake", "--cores", 2, "ensembles"]
    with started(*command, cwd=folder.path, log=folder.path / "log") as snakemake:
        wait_for(lambda: list(folder.path.glob("results/**/shards/*.batches/*.h5")))
        snakemake.kill()
        snakemake.wait()  # its jobs are then no longer its children, and are left running
    wait_for(lambda: list(folder.path.glob("results/**/shards/*.h5")))
    assert folder.pending("ensembles") == {"merge": 1, "ensembles": 1}
    folder.snakemake("ensembles")
    folder.assert_undisturbed()


@pytest.mark.slow
def test_the_further_studies_in_miniature(folder):
    conditioned = {"T": 20, "xmin": 28}
    folder.configure(
        realizations=48,
        leaders=3,
        exact_share=0,
        figures=["limit_law", "gaps", "ancestors", "bias", "published_rule", "long_tails"],
        ensembles=[
            conditioned | {"log_moments_at": [2], "measure": "workflow/configs/long_tails.py"},
            {"T": 20, "model": "bbm"},
            conditioned | {"sampler": "tree", "delta_x": [2]},
            conditioned | {"sampler": "step", "rule": "published", "delta_x": [2], "leaders": 0},
        ],
    )
    folder.snakemake()
    folder.assert_undisturbed()
    tables = folder.path / "results/mini/tables"
    assert [row["exact"] > 0 for row in read_csv(tables / "gaps.csv")] == 4 * [True]
    assert len(read_csv(tables / "ancestors.csv")) == 15
    (tails,) = read_csv(tables / "long_tails.csv")
    assert tails["explained"] > tails["explained_in_control"]
    assert "BIASED published rule" in (tables.parent / "report.html").read_text()
