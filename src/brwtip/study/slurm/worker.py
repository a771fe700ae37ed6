"""The program of a Slurm job: it runs the commands of an order, as its CPUs become free."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

from brwtip.study.cluster import RANKS_VARIABLE, Cluster, check_launcher
from brwtip.study.slurm.orders import DONE, STARTED, Command, Order, Receipt, note
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import DISPLAY_VARIABLE


def _appear(paths: list[str], seconds: float) -> bool:
    """Return whether these files exist, after a wait for any that this node sees late."""
    deadline = time.monotonic() + seconds
    for path in paths:
        if not os.path.exists(path):
            print(f"waiting up to {seconds:g} s for {path} to appear", file=sys.stderr, flush=True)
        while not os.path.exists(path):
            if time.monotonic() >= deadline:
                print(f"error: {path} is missing", file=sys.stderr, flush=True)
                return False
            time.sleep(1)
    return True


def _exit_status(command: Command, order: Order) -> int:
    env = dict(os.environ)
    env.pop(DISPLAY_VARIABLE, None)  # Slurm's log gets every message too
    if command.cpus > 1:
        env[RANKS_VARIABLE] = str(command.cpus)
    if 1 < command.cpus < order.cpus:
        # Otherwise a shard's srun would wait for the memory that the one beside it holds, or bind
        # its ranks to the same cores.
        env = {"SLURM_OVERLAP": "1", "SLURM_CPU_BIND": "none"} | env
    # The names of a large merge's shards would not fit in an argument of `bash -c`.
    with tempfile.TemporaryFile() as script:
        script.write(os.fsencode(command.shell))
        script.flush()
        script.seek(0)
        bash = ["bash", "-euo", "pipefail", "-c", 'eval "$(cat)" </dev/null']
        return subprocess.run(bash, stdin=script, env=env).returncode


def _succeeds(command: Command, order: Order) -> bool:
    if command.if_made == "skip" and all(map(os.path.exists, command.outputs)):
        return True
    if not _appear(command.inputs, order.latency_seconds):
        return False
    for path in map(Path, command.outputs):
        path.parent.mkdir(parents=True, exist_ok=True)
        if command.if_made == "delete":
            path.unlink(missing_ok=True)
    if status := _exit_status(command, order):
        print(f"{command.label} ended with the status {status}", file=sys.stderr, flush=True)
        return False
    # The status does not settle it: srun ends with 0 when its node fails.
    return _appear(command.outputs, order.latency_seconds)


def carry_out(path: Path) -> bool:
    """Run the commands that the receipt does not show as done. Return whether all succeeded.

    A command that fails does not stop the others.
    """
    order, done = Order.read(path), Receipt.of(path).done
    if any(command.cpus > 1 for command in order.commands):
        check_launcher(Cluster(**order.cluster), on_cluster=True)

    def run(number: int, command: Command) -> bool:
        note(path, STARTED, number)
        if succeeded := _succeeds(command, order):
            note(path, DONE, number)
        return succeeded

    cpus: dict[Future[bool], int] = {}
    with ThreadPoolExecutor(order.cpus) as pool:
        running: set[Future[bool]] = set()
        for number, command in enumerate(order.commands):
            if number in done:
                continue
            while sum(cpus[each] for each in running) + command.cpus > order.cpus:
                running = wait(running, return_when=FIRST_COMPLETED).not_done
            started = pool.submit(run, number, command)
            cpus[started] = command.cpus
            running.add(started)
    return all(each.result() for each in cpus)


if __name__ == "__main__":
    try:
        sys.exit(0 if carry_out(Path(sys.argv[1])) else 1)
    except (BrwtipError, OSError) as error:
        sys.exit(f"error: {error}")
