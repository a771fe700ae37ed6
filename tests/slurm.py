"""A real, private Slurm, and a tiny study on it whose jobs wait wherever a test wants them."""

import contextlib
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

import brwtip
from brwtip.fkpp.building import build_table
from brwtip.storage.fkpp_tables import save_table
from brwtip.support.jit import user_cache
from helpers import BIN, ROOT, StudyFolder, run, started, wait_for

SLURM = ROOT / "cluster/local-slurm.sh"
SNAKEMAKE = "snakemake --profile slurm --slurm-init-seconds-before-status-checks 1".split()
ALONE = 0.001  # as job_minutes, this gives every task a job of its own
OPEN_MPI = Path("/usr/lib/x86_64-linux-gnu/libmpi.so.40")

# Loaded by every Python in a job. While the file `gate` exists, a rank of any shard that starts at
# `first` or later saves so many batches, and then waits. So no fault has to race with the sampling.
GATE = """
import os, sys, time

saved = 0

def wait_at_gate(event, arguments):
    global saved
    if event == "os.rename" and ".batches/" in str(arguments[1]):
        saved += int(str(arguments[1]).split("/shards/")[1][:7]) >= {first}
        while os.path.exists("gate") and saved > {batches}:
            run = os.environ["SLURM_JOB_ID"] + "." + os.environ.get("SLURM_RESTART_COUNT", "0")
            rank = os.environ["SLURM_STEP_ID"] + "." + os.environ["SLURM_PROCID"]
            open("waiting/" + run + "." + rank, "w").close()
            time.sleep(0.1)

sys.addaudithook(wait_at_gate)
"""

# For the Snakefile: the waits that are counted in longest pauses take one second for each.
HURRY = """
if workflow.is_main_process:
    from brwtip.study.slurm import submitting
    submitting.LONGEST_OVER_SHORTEST = 1
"""


def skip_without(is_installed, what):
    if not is_installed and not os.environ.get("BRWTIP_REQUIRE_SLURM"):
        pytest.skip(f"needs {what}; .ci/run names the packages")


class LocalSlurm:
    """Two nodes of two CPUs. The home folder cannot be written, and only SLURM_CONF leads here."""

    def __init__(self, state):
        self.state = Path(state)
        prefix = os.environ.get("CLUSTER_PREFIX")
        other = [f"{prefix}/bin"] if prefix else []
        self.env = os.environ | {
            "CLUSTER_ACCOUNTING": "no",
            "CLUSTER_DIR": str(state),
            "CLUSTER_NODES": "2",
            "HOME": "/dev/null/home",
            "NUMBA_CACHE_DIR": user_cache(),  # spares the compiling, which other tests cover
            "PATH": os.pathsep.join(
                map(str, [self.state / "bin", BIN, *other, os.environ["PATH"]])
            ),
        }
        self.env.pop("XDG_CACHE_HOME", None)

    def control(self, *words):
        run(SLURM, *words, env=self.env)

    def start(self, *settings):
        self.env["CLUSTER_SETTINGS"] = "\n".join(settings)
        self.control("start")

    def start_with_accounts(self, *settings):
        """The database takes seconds to set up, so the tests that need it have several cases."""
        skip_without(shutil.which("slurmdbd") and shutil.which("mariadbd"), "a database")
        self.env["CLUSTER_ACCOUNTING"] = "yes"
        self.start(*settings)

    def needs_pmix(self):
        """Before the start, since slurmd does not start if its default MPI cannot be loaded."""
        skip_without(any(Path("/usr/lib").glob("*/pmix2/lib/libpmix.so")), "pmix")

    def accounts(self, words):
        self.run("sacctmgr", "--immediate", *words.split())

    def run(self, *command, **options):
        return run(SLURM, "run", *command, env=self.env, **options)

    def update(self, words):
        self.run("scontrol", "update", *words.split())

    def jobs(self, field="%T"):
        """One field of each job that Slurm remembers, by id."""
        listed = self.run("squeue", "--noheader", "--states=all", f"--format=%i {field}").stdout
        rows = (line.split(" ", 1) for line in listed.splitlines())
        return dict(sorted(rows, key=lambda row: int(row[0])))

    def final_states(self, field="%T"):
        """As `jobs`, once all have ended: a run need not wait for Slurm to note a success."""
        wait_for(lambda: not self.run("squeue", "--noheader").stdout)
        return list(self.jobs(field).values())

    def start_again(self, job):
        """After a requeue Slurm would wait two minutes; but it refuses the very same second."""
        wait_for(lambda: self.jobs()[job] == "PENDING")
        self.update(f"JobId={job} StartTime=now+3")

    def wrap(self, program, script):
        """Put a script in front of a Slurm command, which it can call as $real."""
        path = self.state / "bin" / program
        path.parent.mkdir(exist_ok=True)
        real = Path(self.env.get("CLUSTER_PREFIX") or "/usr", "bin", program)
        path.write_text(f"#!/bin/bash\nreal={real}\n{script}\n")
        path.chmod(0o755)


class TinyStudy(StudyFolder):
    """Shards of eight batches. Table and kernels are made already, so jobs hold only shards."""

    def __init__(self, path, cluster):
        super().__init__(path)
        self.cluster, self.log, self.process = cluster, path / "log", None
        self.first_shard_when_made = None
        self.shards(1)
        (planned,) = self.layout.planned.values()
        question = planned.spec.question
        save_table(path / self.layout.table(question), question, build_table(question))
        brwtip.sample(**dict(planned.spec), n=1)
        warm_up = path / self.layout.warm_up(planned.spec)
        warm_up.parent.mkdir()
        warm_up.touch()

    def shards(self, count, size=8, **keys):
        sizes = {"realizations": count * size, "shard_size": size, "batch_size": 1}
        self.configure(ensembles=[{"T": 10}], figures=[], exact_share=0, **sizes, **keys)

    def _add_to_snakefile(self, text):
        with (self.path / "Snakefile").open("a") as file:
            file.write(text)

    def hurry(self):
        self._add_to_snakefile(HURRY)

    def add_rules(self, resources_by_name, **common):
        for name, resources in resources_by_name.items():
            rule = f"rule {name}:\n    resources: **{common | resources}\n    shell: 'true'\n"
            self._add_to_snakefile(rule)

    def site(self, **keys):
        (self.path / "cluster/site.yaml").write_text(yaml.safe_dump(keys))

    def close_gate(self, batches=0, first=0, **site):
        (self.path / "waiting").mkdir()
        gate = GATE.format(batches=batches, first=first)
        (self.path / "waiting/sitecustomize.py").write_text(gate)
        (self.path / "gate").touch()
        self.site(setup=[f"export PYTHONPATH={shlex.quote(str(self.path))}/waiting"], **site)

    def close_gate_within_a_pack(self, shards=2, **site):
        """One job holds all shards. The first gets through, and the second saves two batches."""
        self.shards(shards)
        self.close_gate(batches=1, first=8, **site)

    def _first_shard(self):
        (path,) = self.path.glob("results/**/shards/0000000-*.h5")
        runs = sum("/0000000-" in str(log) for log in self.logs())
        return path.stat().st_ino, path.stat().st_mtime_ns, runs

    def packed_job_at_gate(self):
        """The job's id. From now on nothing may touch the first shard, or run it again."""
        job = self.job_at_gate()
        (log,) = self.path.glob(".snakemake/log/*.log")
        self.until(lambda: "(Rule: shard)" in log.read_text())
        self.first_shard_when_made = self._first_shard()
        return job

    def kept(self):
        """How many realizations each resumed shard has found on disk."""
        return sorted(map(int, re.findall(r"keeping (\d+)", "".join(self.logs().values()))))

    def open_gate(self):
        (self.path / "gate").unlink()

    def submit(self, *arguments, **options):
        return self.cluster.run(*SNAKEMAKE, *arguments, cwd=self.path, **options)

    @contextlib.contextmanager
    def running(self, *arguments, target=("ensembles",), before=()):
        command = [SLURM, "run", *before, *SNAKEMAKE, *target, *arguments]
        with started(*command, cwd=self.path, env=self.cluster.env, log=self.log) as self.process:
            yield self.process

    def until(self, condition):
        """Wait for something that must happen before Snakemake ends."""

        def met():
            ended, result = self.process.poll() is not None, condition()
            assert result or not ended, self.log.read_text()[-6000:]
            return result

        return wait_for(met)

    def until_it_says(self, words):
        self.until(lambda: words in self.log.read_text())

    def job_at_gate(self, number=1):
        """The id of the job whose two ranks were the number-th pair to reach the gate."""

        def runs():
            seconds = (self.path / "waiting").glob("*.1")
            pairs = (path.stem for path in seconds if path.with_suffix(".0").exists())
            return sorted({tuple(map(int, name.split(".")[:2])) for name in pairs})

        self.until(lambda: len(runs()) >= number)
        return str(runs()[number - 1][0])

    def assert_finishes(self):
        wait_for(lambda: self.process.poll() is not None)
        assert self.process.returncode == 0, self.log.read_text()[-6000:]
        self.assert_undisturbed()
        if self.first_shard_when_made:
            assert self._first_shard() == self.first_shard_when_made
