"""`snakemake --profile slurm` on a real, private Slurm."""

import os
import shlex
import shutil
import tempfile
from pathlib import Path

import psutil
import pytest

import brwtip
from brwtip.jit import user_cache
from brwtip.study.site import Site
from helpers import (
    BIN,
    BRWTIP,
    ROOT,
    StudyFolder,
    assert_refused,
    assert_same_data,
    run,
    started,
    wait_for,
)

SLURM = ROOT / "cluster/local-slurm.sh"


class Cluster:
    def __init__(self, home):
        self.state = Path(home, "cluster")
        self.env = os.environ | {
            "CLUSTER_DIR": str(self.state),
            "CLUSTER_CPUS": "4",
            "HOME": str(Path(home, "empty")),
            "NUMBA_CACHE_DIR": user_cache(),  # spares the compiling, which other tests cover
            "PATH": f"{BIN}:{os.environ['PATH']}",
        }
        Path(self.env["HOME"]).mkdir()

    def run(self, *command, **options):
        return run(SLURM, "run", *command, env=self.env, **options)

    def job_writing(self, shard_name):
        jobs = self.run("squeue", "--noheader", "--states=running", "--format=%i %k").stdout
        start, stop = shard_name.split(".")[0].split("-")
        return next(line.split()[0] for line in jobs.splitlines() if f"{start}_{stop}" in line)

    def state_of(self, job):
        return self.run("squeue", "--noheader", "--states=all", "--format=%T", "-j", job).stdout

    def second_rank_of(self, job):
        listed = self.run("scontrol", "listpids", f"{job}.0").stdout.splitlines()[1:]
        by_rank = {rank: int(pid) for pid, _, _, rank, _ in map(str.split, listed)}
        return psutil.Process(by_rank["1"])


@pytest.fixture(scope="module")
def cluster():
    possible = os.geteuid() == 0 and shutil.which("slurmctld")
    if not possible and not os.environ.get("BRWTIP_REQUIRE_SLURM"):
        pytest.skip("the tests on a real Slurm need root and the packages named in .ci/run")
    with tempfile.TemporaryDirectory(prefix="slurm") as home:
        os.chmod(home, 0o755)
        cluster = Cluster(home)
        run(SLURM, "start", env=cluster.env)
        yield cluster
        run(SLURM, "stop", env=cluster.env)


def test_a_study_survives_scancel_and_a_time_limit(cluster, tmp_path):
    folder = StudyFolder(tmp_path / "study")
    ensembles = [{"T": 300, "xmin": 425}]
    folder.configure(
        ensembles=ensembles,
        realizations=4500,
        shard_size=1500,
        batch_size=10,
        figures=[8],
        exact_share=0,
    )
    hit = {}

    def fresh_shard():
        assert snakemake.poll() is None, log.read_text()
        running = {path.parent.name for path in folder.path.glob("results/**/*.batches/*.h5")}
        return min(running - set(hit), default=None)

    log, command = tmp_path / "log", [SLURM, "run", "snakemake", "--profile", "slurm"]
    with started(*command, cwd=folder.path, env=cluster.env, log=log) as snakemake:
        name = wait_for(fresh_shard)
        hit[name] = cluster.job_writing(name)
        cluster.run("scancel", hit[name])
        name = wait_for(fresh_shard)
        hit[name] = cluster.job_writing(name)
        # Slurm looks at time limits twice a minute; hold the ranks until then.
        cluster.run("scancel", "--signal=STOP", f"{hit[name]}.0")
        cluster.run("scontrol", "update", f"JobId={hit[name]}", "EndTime=now+1")
        wait_for(lambda: snakemake.poll() is not None)
        assert snakemake.returncode == 0, log.read_text()[-6000:]

    ended = (cluster.state / "log/jobcomp.txt").read_text()
    assert (ended.count("JobState=CANCELLED"), ended.count("JobState=TIMEOUT")) == (1, 1)
    attempts = {path: text for path, text in folder.logs().items() if "shards" in path.parts}
    assert len(attempts) == 5
    assert sum("keeping" in text for text in attempts.values()) == 2
    folder.assert_undisturbed()
    assert (folder.path / folder.layout.report).exists()


def test_a_killed_job_can_be_requeued(cluster, tmp_path):
    """It keeps its name, and so meets what MPICH left in shared memory."""
    sample = "sample -T 200 --xmin 285 --delta 20 -n 4000 --batch-size 10 -o e.h5"
    command = f"{Site().launcher} {shlex.quote(str(BRWTIP[0]))} {sample}"
    options = ["--parsable", "-n", 2, "--open-mode=append", "-o", "log", "--wrap", command]
    job = cluster.run("sbatch", *options, cwd=tmp_path).stdout.strip()

    def batches():
        return len(list(tmp_path.glob("*.batches/*.h5")))

    for fault in (psutil.Process.kill, psutil.Process.terminate):
        held = batches()
        wait_for(lambda held=held: batches() > held + 2)
        fault(cluster.second_rank_of(job))
        wait_for(lambda: cluster.state_of(job) == "FAILED\n")
        cluster.run("scontrol", "requeue", job)
        # Slurm would wait two minutes; but it refuses a start in the second of the failure.
        cluster.run("scontrol", "update", f"JobId={job}", "StartTime=now+3")
    wait_for(lambda: cluster.state_of(job) in ("COMPLETED\n", "FAILED\n"))
    assert (tmp_path / "log").read_text().count("keeping") == 2
    assert_same_data(brwtip.load(tmp_path / "e.h5"), brwtip.sample(200, 285, delta_x=20, n=4000))


def test_ranks_start_without_ucx(cluster):
    """Its addresses overflow Slurm's messages only now and then, so here it is disabled."""
    check = [*Site().launcher.split(), "-n", 2, *BRWTIP, "check-mpi"]
    assert "MPI is working" in cluster.run("env", "UCX_TLS=none", *check).stdout


def test_plain_srun_is_caught_before_any_write(cluster, tmp_path):
    sample = [*BRWTIP, *"sample -T 3 --delta 1 -n 4 -o e.h5".split()]
    assert_refused(cluster.run("srun", "-n", 2, *sample, cwd=tmp_path, check=False), "MPI sees 1")
    assert not list(tmp_path.iterdir())


def test_the_check_job(cluster, tmp_path):
    folder = StudyFolder(tmp_path / "study")
    cluster.run("snakemake", "--profile", "slurm", "check_mpi", cwd=folder.path)
    (log,) = folder.logs().values()
    assert "MPI is working: 2 ranks" in log
