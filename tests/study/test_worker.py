"""The program that runs a Slurm job's commands, without Slurm."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from brwtip.study.slurm import worker
from brwtip.study.slurm.orders import Command, Order, Receipt, receipt_path
from brwtip.study.slurm.script import write_script
from helpers import run

ORDER = Path("order.json")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ordered(*commands, cpus=1, latency_seconds=60):
    Order(list(commands), cpus, {"launcher": "true"}, latency_seconds).write(ORDER)
    return ORDER


def test_a_failure_stops_no_other_command_and_a_second_run_repeats_only_that():
    shells = ["echo >>a", "echo >>b; test -e mended | cat", "echo >>c"]
    twin = Command("", "false", outputs=["a"], if_made="skip")
    ordered(*(Command("", shell) for shell in shells), twin)
    assert not worker.carry_out(ORDER)
    assert Receipt.of(ORDER) == Receipt(started={0, 1, 2, 3}, done={0, 2, 3})
    Path("mended").touch()
    assert worker.carry_out(ORDER)
    assert [len(Path(name).read_text()) for name in "abc"] == [1, 2, 1]


def test_commands_run_side_by_side_within_the_cpus():
    """The first two can end only if they run at once. The third needs CPUs that they hold."""
    meeting = (
        "touch {}; timeout 300 sh -c 'until [ -e {} ]; do sleep 0.01; done'; echo $SHOWN >>log"
    )
    shells = [meeting.format("a", "b"), meeting.format("b", "a"), "echo $SHOWN >>log"]
    shown = "$BRWTIP_RANKS ${SLURM_OVERLAP:-alone}"
    commands = [
        Command("", shell.replace("$SHOWN", shown), cpus)
        for shell, cpus in zip(shells, (2, 2, 4), strict=True)
    ]
    assert worker.carry_out(ordered(*commands, cpus=4))
    assert Path("log").read_text().splitlines() == ["2 1", "2 1", "4 alone"]


def test_a_command_waits_for_an_input_that_its_node_does_not_see_yet(monkeypatch, capsys):
    late = SimpleNamespace(monotonic=lambda: 0, sleep=lambda _: Path("table").touch())
    monkeypatch.setattr(worker, "time", late)
    assert worker.carry_out(ordered(Command("", "test -e table", inputs=["table"])))
    assert "waiting up to 60 s for table" in capsys.readouterr().err


def test_neither_an_old_output_nor_a_status_of_0_is_a_success(capsys):
    Path("figure").touch()
    drawing = Command("", "true", outputs=["figure"], if_made="delete")
    assert not worker.carry_out(ordered(drawing, latency_seconds=0))
    assert "error: figure is missing" in capsys.readouterr().err
    assert Receipt.of(ORDER).done == set()


def test_a_line_that_is_half_written_does_not_count():
    receipt_path(ORDER).write_text("started 1\nstarted 12\nended\ndone 1")
    assert Receipt.of(ORDER) == Receipt(started={1, 12}, ends=1)


@pytest.mark.parametrize(
    ("tres", "seen"), [("cpu:1", ""), ("cpu=1", ""), ("gres/gpu=1", "gres/gpu=1")]
)
def test_a_job_has_only_one_count_of_its_cpus(tres, seen):
    env = os.environ | {"SLURM_CPUS_PER_TASK": "2", "SLURM_TRES_PER_TASK": tres}
    show = ["sh", "-c", "echo $SLURM_CPUS_PER_TASK/$SLURM_TRES_PER_TASK"]
    assert run("bash", write_script(""), "receipt", *show, env=env).stdout == f"2/{seen}\n"


@pytest.mark.parametrize(("setup", "status"), [("cd /", 0), ("cd /; false", 1)])
def test_the_receipt_tells_of_any_end(setup, status):
    result = run("bash", write_script(setup), receipt_path(ORDER), "true", check=False)
    assert (result.returncode, Receipt.of(ORDER).ends) == (status, 1)
