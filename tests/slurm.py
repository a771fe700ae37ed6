"""A real, private Slurm, and a tiny study on it whose jobs wait wherever a test wants them."""

import contextlib
import os
import shlex
from pathlib import Path

import yaml

import brwtip
from brwtip.fkpp.table import build_table
from brwtip.jit import user_cache
from brwtip.store.tables import save_table
from helpers import BIN, ROOT, StudyFolder, run, started, wait_for

SLURM = ROOT / "cluster/local-slurm.sh"
SNAKEMAKE = "snakemake --profile slurm --slurm-init-seconds-before-status-checks 1".split()

# Loaded by every Python in a job. While the file `gate` exists, a rank saves as many batches
# as the file says, and then waits. So no fault has to race with the sampling.
GATE = """
import os, sys, time

saved = 0

def wait_at_gate(event, arguments):
    global saved
    if event == "os.rename" and ".batches/" in str(arguments[1]):
        saved += 1
        while os.path.exists("gate") and saved > {batches}:
            run = os.environ["SLURM_JOB_ID"] + "." + os.environ.get("SLURM_RESTART_COUNT", "0")
            open("waiting/" + run + "." + os.environ["SLURM_PROCID"], "w").close()
            time.sleep(0.1)

sys.addaudithook(wait_at_gate)
"""


class LocalSlurm:
    """Two nodes of two CPUs. The home folder cannot be written, and only SLURM_CONF leads here."""

    def __init__(self, state):
        self.state = Path(state)
        self.env = os.environ | {
            "CLUSTER_DIR": str(state),
            "CLUSTER_NODES": "2",
            "HOME": "/dev/null/home",
            "NUMBA_CACHE_DIR": user_cache(),  # spares the compiling, which other tests cover
            "PATH": f"{BIN}:{os.environ['PATH']}",
        }
        self.env.pop("XDG_CACHE_HOME", None)

    def control(self, *words):
        run(SLURM, *words, env=self.env)

    def start(self, *settings):
        self.env["CLUSTER_SETTINGS"] = "\n".join(settings)
        self.control("start")

    def run(self, *command, **options):
        return run(SLURM, "run", *command, env=self.env, **options)

    def update(self, words):
        self.run("scontrol", "update", *words.split())

    def jobs(self, field="%T"):
        """One field of each job that Slurm remembers, by id."""
        listed = self.run("squeue", "--noheader", "--states=all", f"--format=%i {field}").stdout
        rows = (line.split(" ", 1) for line in listed.splitlines())
        return dict(sorted(rows, key=lambda row: int(row[0])))

    def start_again(self, job):
        """After a requeue Slurm would wait two minutes; but it refuses the very same second."""
        wait_for(lambda: self.jobs()[job] == "PENDING")
        self.update(f"JobId={job} StartTime=now+3")

    def wrap(self, program, script):
        """Put a script in front of a Slurm command, which it can call as $real."""
        path = self.state / "bin" / program
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/bash\nreal=/usr/bin/{program}\n{script}\n")
        path.chmod(0o755)
        self.env["PATH"] = f"{path.parent}:{self.env['PATH']}"


class TinyStudy(StudyFolder):
    """Shards of eight batches. Table and kernels are made already, so every job is a shard."""

    def __init__(self, path, cluster):
        super().__init__(path)
        self.cluster, self.log, self.process = cluster, path / "log", None
        self.shards(1)
        (planned,) = self.layout.planned.values()
        problem = planned.spec.problem
        save_table(path / self.layout.table(problem), problem, build_table(problem))
        brwtip.sample(**dict(planned.spec), n=1)
        warm_up = path / self.layout.warm_up(planned.spec)
        warm_up.parent.mkdir()
        warm_up.touch()

    def shards(self, count, size=8):
        sizes = {"realizations": count * size, "shard_size": size, "batch_size": 1}
        self.configure(ensembles=[{"T": 10}], figures=[], exact_share=0, **sizes)

    def site(self, **keys):
        (self.path / "cluster/site.yaml").write_text(yaml.safe_dump(keys))

    def close_gate(self, batches=0, **site):
        (self.path / "waiting").mkdir()
        (self.path / "waiting/sitecustomize.py").write_text(GATE.format(batches=batches))
        (self.path / "gate").touch()
        self.site(setup=[f"export PYTHONPATH={shlex.quote(str(self.path))}/waiting"], **site)

    def open_gate(self):
        (self.path / "gate").unlink()

    def submit(self, *arguments, **options):
        return self.cluster.run(*SNAKEMAKE, *arguments, cwd=self.path, **options)

    @contextlib.contextmanager
    def running(self, *arguments):
        command = [SLURM, "run", *SNAKEMAKE, "ensembles", *arguments]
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
            return sorted(float(path.stem) for path in seconds if path.with_suffix(".0").exists())

        self.until(lambda: len(runs()) >= number)
        return str(int(runs()[number - 1]))

    def assert_finishes(self):
        wait_for(lambda: self.process.poll() is not None)
        assert self.process.returncode == 0, self.log.read_text()[-6000:]
        self.assert_undisturbed()
