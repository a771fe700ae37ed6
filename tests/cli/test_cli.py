"""Tests of the verbs as a user types them: results, refusals, help, progress and Ctrl-C."""

import contextlib
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
from typer.main import get_command

import brwtip
from brwtip.cli.app import app
from brwtip.support import progress
from helpers import (
    BRWTIP,
    REFERENCE,
    assert_refused,
    assert_same_data,
    run,
    started,
    verb,
    wait_for,
)


def cli(line, cwd, **options):
    """Run the command line that follows the word brwtip, split as a shell would split it."""
    return verb(*shlex.split(line), cwd=cwd, **options)


def test_sample_equals_the_api_with_and_without_a_table(tmp_path):
    cli("table -T 200 --alpha 0.9 -o t.h5", tmp_path)
    for table in ("", "--table t.h5"):
        cli(
            f"sample -T 200 --alpha 0.9 --delta 10 3 -n 1e1 --seed 4 -o 'an e.h5' {table}", tmp_path
        )
        expected = brwtip.sample(200, alpha=0.9, delta_x=[3, 10], n=10, seed=4)
        assert_same_data(brwtip.load(tmp_path / "an e.h5"), expected)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["an e.h5", "t.h5"]


def test_exact_json(tmp_path):
    rows = json.loads(cli("exact -T 10 --xmin 20 --delta 2 10 --json", tmp_path).stdout)
    assert [row["delta_x"] for row in rows] == [2, 10]
    for row in rows:
        known = REFERENCE[10, 20][row.pop("delta_x")]
        logs = {"ln_p_tail": np.log(known["p_tail"]), "ln_mean_n": np.log(known["mean_n"])}
        expected = logs | {k: known[k] for k in ("mean_ln_n", "sd_ln_n")}
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=2e-3)
        assert all(0 < row[f"{name}_error"] < 2e-3 for name in expected)


def test_exact_prints_every_quantity(tmp_path):
    output = cli("exact -T 20 --delta 1 --small-n 2 --gaps 1 --tip-law --ancestor", tmp_path).stdout
    assert all(
        word in output
        for word in ("sd_ln_n", "p_2", "mean gap", "tip_probability", "ancestor_tail")
    )


def test_the_published_rule_is_labelled(tmp_path):
    result = cli(
        "sample -T 1 --xmin 2 --delta 1 -n 2 --sampler step --rule published -o e.h5", tmp_path
    )
    assert "BIASED" in result.stderr
    with h5py.File(tmp_path / "e.h5") as file:
        assert "BIASED" in file.attrs["warning"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sample -T 10 --xmin 101 --delta 1 -n 1 -o e.h5", "is 100"),
        ("sample -T nan --delta 1 -n 1 -o e.h5", "finite"),
        ("sample -T 10 --delta 1 -2 -n 1 -o e.h5", "delta_x[2]"),
        ("sample -T 10 --delta 1 -n 0 -o e.h5", "at least 1"),
        ("sample -T 1e5 --delta 1 -n 1e9 -o e.h5", "core-hours"),
        ("sample -T 10 --delta 1 -n 1 -o .", "is a folder"),
        ("sample -T 10 --delta 1 -n 1 -o e.h5 --table none.h5", "cannot read none.h5"),
        ("sample -T 10 --delta 1 -n 1 -o e.h5 --table e.h5", "also the table"),
        ("sample -T 10 --delta 1 -n 1 -o e.h5 --model bbm --dx 1", "unknown key 'dx'"),
        ("table -T 1e8 --model bbm -o t.h5", "GB a process"),
        ("sample -T inf --delta 1 -n 1 -o e.h5", "brwtip exact -T inf"),
        ("exact -T 10 --delta 1 --small-n 9999", "from 1 to 1000"),
        ("merge a.h5 -o a.h5", "also one of the shards"),
        ("history -T 1 --delta 1 --times 2 -o h.h5", "between 0 and T"),
        ("table -T 10 -T 20 -o t.h5", "-T: given 2 times"),
        ("table -T 10 -o t.h5 --output=u.h5", "given 2 times"),
        ("exact -T 1 --delta 1 --log-moments --no-log-moments", "given 2 times"),
        ("sample -T 10 --delta 1 -n 10.000 -o e.h5", "ambiguous"),
        ("sample -T 10 --delta 1 -n 1 -o f.csv", "writes HDF5, not .csv"),
        ("exact -T 10 --delta 1 -o f.JSON", "name it f.h5"),
        ("newick -T 10 --delta 1 -o f.h5", "writes Newick"),
        ("verify -o f.h5", "writes CSV"),
        ("outline -T 1 --delta 1 --sampler leap -o o.h5", "needs the step sampler"),
        ("plan", "cannot read config.yaml"),
    ],
)
def test_bad_input(tmp_path, line, cause):
    assert_refused(cli(line, tmp_path, check=False), cause)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_every_verb_has_help(flag):
    listed = verb(flag).stdout
    for name, command in get_command(app).commands.items():
        assert command.hidden or re.search(rf"^│ {name} +[A-Z]\w+ ", listed, re.M), name
        page = verb(name, flag).stdout
        shown = [option for option in command.params if not option.hidden]
        flags = {word for option in shown for word in option.opts if word[0] == "-"}
        assert all(option.help for option in shown), name
        assert flags <= set(re.findall(r"--?[\w-]+", page)), name


def test_stored_means_are_used_and_change_no_other_value(tmp_path):
    cli("exact -T 10 --delta 1 2 --no-log-moments -o m.h5", tmp_path)
    asked = "exact -T 10 --delta 2 --json"
    assert cli(f"{asked} --means m.h5", tmp_path).stdout == cli(asked, tmp_path).stdout
    assert_refused(cli(f"{asked} --xmin 3 --means m.h5", tmp_path, check=False), "does not hold")


def test_progress_is_plain_in_a_log(monkeypatch, capsys):
    clock = iter([0, 60, 60, 240])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with progress.progress_of("work") as report:
        report(0.25)
    assert capsys.readouterr().err == "work: 25%, 0:03:00 remaining\nwork: done in 240.0 s\n"


def test_progress_is_a_bar_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    command = [*BRWTIP, "table", "-T", "10", "-o", "t.h5"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        shown = b""
        os.close(theirs)
        while b"100%" not in shown:
            shown += os.read(ours, 4096)
        with contextlib.suppress(OSError):  # The terminal closes with the process.
            while os.read(ours, 4096):
                pass
    assert "━" in shown.decode(errors="ignore")


@pytest.mark.slow
def test_benchmark_runs(tmp_path):
    output = run(*BRWTIP, "benchmark", "--quick", cwd=tmp_path).stdout
    assert all(
        word in output for word in ("leap T=100", "2 ranks", "merge", "subtree segment", "banded")
    )


def test_the_installed_command_refuses_as_the_verbs_do(tmp_path):
    assert_refused(run(*BRWTIP, "plan", cwd=tmp_path, check=False), "cannot read config.yaml")


def test_ctrl_c_is_no_crash(tmp_path):
    command = [*BRWTIP, *"sample -T 100 --delta 1 -n 1e6 --batch-size 50 -o e.h5".split()]
    with started(*command, cwd=tmp_path, log=tmp_path / "log") as job:
        wait_for(lambda: list(tmp_path.glob("*.batches/*.h5")))
        time.sleep(0.02)  # This lets the next batch begin.
        job.send_signal(signal.SIGINT)
        assert job.wait() == 130
    assert "Traceback" not in (tmp_path / "log").read_text()
