"""What a person sees of a run."""

import os
import sys

import pytest

from brwtip.study.workflow.tally import STATE_FILE, JobLog, Tally
from brwtip.support import progress
from helpers import run

TINY = {"ensembles": [{"T": 2}], "delta_x": [0.25], "realizations": 4, "shard_size": 2}
RULES = """
from snakemake.logging import logger

rule patient:
    run:
        logger.warning("waiting for something")

rule failing:
    params:
        log="results/logs/failing",
    shell:
        "sh -c 'echo the cause; exit 1' {LONG} " + LOGGED

LONG = 300 * "x"
"""


@pytest.mark.slow
def test_a_run_is_a_few_lines_that_end_with_the_report(folder):
    folder.configure(**TINY, figures=[], exact_share=0)
    (folder.path / "cluster/site.yaml").write_text("ranks_per_shard: 1")
    result = folder.snakemake()
    lines = [line for line in (result.stdout + result.stderr).splitlines() if "%" not in line]
    assert len(lines) < 10
    assert max(map(len, lines)) < 120
    assert sum("delta_x=0.25 lies between sites" in line for line in lines) == 1
    assert lines[-1] == "Done. Report: results/mini/report.html"
    (log,) = folder.path.glob(".snakemake/log/*.log")
    assert "rule shard:" in log.read_text()
    assert folder.snakemake().stderr.splitlines()[-1] == lines[-1]


def test_warnings_and_errors_stay_visible(folder):
    folder.configure(**TINY)
    with (folder.path / "Snakefile").open("a") as file:
        file.write(RULES)
    result = folder.snakemake("--force-use-threads", "patient", "failing", check=False)
    assert result.returncode == 1
    for text in ("waiting for something", "the cause\n", "rule failing", "results/logs/failing"):
        assert text in result.stderr
    assert "xxx" not in result.stderr
    assert result.stderr.splitlines()[-1].startswith("Stopped with 1 of 2 jobs done")
    full = folder.snakemake("--printshellcmds", "failing", check=False)
    assert "xxx" in full.stderr
    assert "the cause" in full.stdout


@pytest.mark.parametrize(
    ("finished", "under_way", "summary"),
    [
        ({"merge"}, {}, "1%, 1 of 3 jobs done"),
        ({"table"}, {"shard": 0.2}, "25%, 1 of 3 jobs done, about 3 min remaining"),
        ({"table", "shard"}, {"shard": 0.2}, "99%, 2 of 3 jobs done, about 5 s remaining"),
    ],
)
def test_jobs_count_by_their_planned_time(finished, under_way, summary):
    tally = Tally({"table": 7, "shard": 92, "merge": 1})
    tally.under_way, tally.working_seconds = under_way, 60
    for job in finished:
        tally.finish(job)
    assert tally.summary() == summary


def test_a_job_is_followed_from_its_own_attempt(tmp_path, monkeypatch, capsys):
    (tmp_path / "1.log").write_text("error: an earlier attempt\n")
    (tmp_path / STATE_FILE).write_text('{"fraction": 0.9, "compiling": 0}')
    log = JobLog(tmp_path)
    monkeypatch.setenv(progress.STATE_VARIABLE, str(tmp_path / STATE_FILE))
    monkeypatch.setattr(progress, "_TICK_SECONDS", -1)
    with (tmp_path / "2.log").open("wb", buffering=0) as file, progress.progress_of("") as report:
        file.write(b"compiling kernels\nRuntimeWar")
        assert (log.news(), log.fraction) == (["compiling kernels"], 0)
        progress.count_compiling(1)
        assert (log.news(), log.is_compiling) == ([], True)
        progress.count_compiling(-1)
        report(0.25)
        file.write(b"ning\nKilled")
    assert log.news(has_ended=True) == ["RuntimeWarning", "Killed"]
    assert (log.fraction, log.is_compiling, capsys.readouterr().err) == (0.25, False, "")


def test_only_a_cold_cache_says_that_kernels_compile(tmp_path):
    script = "from brwtip.fkpp.rows import scales; scales(0.0, 1.0, 3)"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [run(sys.executable, "-c", script, env=env).stderr for _ in range(2)]
    assert [text.count("compiling kernels") for text in said] == [1, 0]
