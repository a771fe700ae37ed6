"""Whatever Slurm does, a run ends with the data of an undisturbed one, or says what it waits for.

With `--retries 0`, a test also shows that the fault costs no retry.
"""

import re
import signal

import psutil
import pytest

from helpers import BRWTIP, wait_for


def test_the_controller_stops_while_a_job_runs(cluster, study):
    cluster.start("MessageTimeout=2")
    study.close_gate_within_a_pack()
    study.hurry()
    with study.running("--retries", 0):
        study.packed_job_at_gate()
        cluster.control("halt", "slurmctld")
        study.until_it_says("waiting for Slurm to answer: squeue failed")
        study.open_gate()
        study.until(lambda: len(list(study.path.glob("results/**/shards/*.h5"))) == 2)
        cluster.control("resume", "slurmctld")
        study.assert_finishes()


def test_squeue_fails_and_sbatch_loses_its_answer(cluster, study):
    cluster.start()
    study.close_gate_within_a_pack()
    study.hurry()
    cluster.wrap("sbatch", '$real "$@"; echo "Socket timed out on send/recv" >&2; exit 1')
    cluster.wrap("squeue", 'rmdir "$(ls -d failure* | head -1)" && exit 1; exec $real "$@"')

    def fail(times):
        for number in range(times):
            (study.path / f"failure{number}").mkdir()

    fail(2)
    with study.running("--retries", 0):
        study.packed_job_at_gate()
        fail(3)
        study.until(lambda: not list(study.path.glob("failure*")))
        study.open_gate()
        study.assert_finishes()
    cluster.wrap("squeue", 'exec $real "$@"')
    assert cluster.final_states() == ["COMPLETED"]


@pytest.mark.parametrize("mode", ["CANCEL", "REQUEUE"])
def test_preemption(cluster, study, mode):
    urgent = "PartitionName=urgent Nodes=ALL PriorityTier=2"
    cluster.start("PreemptType=preempt/partition_prio", f"PreemptMode={mode}", urgent)
    study.close_gate_within_a_pack(shards=3)
    with study.running("--retries", 0):
        job = study.packed_job_at_gate()
        cluster.run("srun", "--partition=urgent", "--ntasks=4", "true")
        study.open_gate()
        if mode == "REQUEUE":
            cluster.start_again(job)
        study.assert_finishes()
    first, _, *further = cluster.final_states()
    assert [first, *further] == (["PREEMPTED", "COMPLETED"] if mode == "CANCEL" else ["COMPLETED"])
    assert study.kept() == [2]


def test_a_node_fails(cluster, study):
    cluster.start()
    study.shards(2)
    study.close_gate(first=8)  # the second shard saves nothing, so the node alone is to blame
    with study.running("--retries", 0, "--slurm-no-requeue"):
        job = study.packed_job_at_gate()
        cluster.update(f"NodeName={cluster.jobs('%B')[job]} State=DOWN Reason=test")
        study.job_at_gate(2)
        study.open_gate()
        study.assert_finishes()
    assert cluster.final_states() == ["NODE_FAIL", "COMPLETED"]


def test_a_killed_rank_fails_only_its_own_shard(cluster, study):
    cluster.start()
    study.close_gate_within_a_pack(shards=3, sbatch_options="--nodelist=node1")
    with study.running("--retries", 0):
        job = study.packed_job_at_gate()
        listed = cluster.run("scontrol", "listpids", f"{job}.1", "node1").stdout.splitlines()[1:]
        by_rank = {rank: int(pid) for pid, _, _, rank, _ in map(str.split, listed)}
        psutil.Process(by_rank["1"]).kill()
        study.until(lambda: any("/0000016-" in str(log) for log in study.logs()))
        study.open_gate()
        study.assert_finishes()
    assert cluster.final_states() == ["FAILED", "COMPLETED"]
    assert (study.kept(), len(study.logs())) == ([2], 5)  # the second shard twice, and the merge


def test_slurm_forgets_a_cancelled_job_between_two_queries(cluster, study):
    cluster.start("MinJobAge=2")
    study.close_gate_within_a_pack()
    with study.running() as snakemake:
        job = study.packed_job_at_gate()
        snakemake.suspend()
        cluster.run("scancel", job)
        wait_for(lambda: not cluster.jobs())
        study.open_gate()
        snakemake.resume()
        study.assert_finishes()
    assert f"Slurm job {job} ended as FORGOTTEN" in study.log.read_text()
    assert study.kept() == [2]


def test_a_shard_goes_on_across_short_jobs(cluster, study):
    cluster.start()
    cluster.update("PartitionName=main MaxTime=5")
    study.close_gate_within_a_pack()
    with study.running("--retries", 0):
        study.packed_job_at_gate()
        for number in (1, 2):
            job = study.job_at_gate(number)
            assert cluster.jobs("%l")[job] == "5:00"
            cluster.update(f"JobId={job} EndTime=now+1")  # Slurm looks twice a minute
        study.job_at_gate(3)
        study.open_gate()
        study.assert_finishes()
    assert cluster.final_states() == ["TIMEOUT", "TIMEOUT", "COMPLETED"]
    assert study.kept() == [2, 4]


def test_a_pending_job_is_explained_and_replaced_once_it_cannot_start(cluster, study):
    cluster.start()
    cluster.update("PartitionName=main State=DOWN")
    study.hurry()
    with study.running():
        study.until_it_says("waiting for Slurm jobs: 1 pending (PartitionDown)")
        cluster.update("PartitionName=main State=UP MaxTime=5")
        study.assert_finishes()
    assert "could never start (PartitionTimeLimit)" in study.log.read_text()
    assert cluster.final_states("%T %l") == ["CANCELLED 9:00", "COMPLETED 5:00"]


def test_a_rerun_adopts_its_own_jobs_and_a_late_twin_destroys_nothing(cluster, study, tmp_path):
    """Of two jobs with two shards each, one is in its second shard and one is pending."""
    cluster.start()
    site = {"job_minutes": 0.07, "sbatch_options": "--exclusive --nodelist=node1"}
    study.close_gate_within_a_pack(shards=4, **site)
    with study.running() as snakemake:
        running = study.packed_job_at_gate()
        study.until(lambda: len(cluster.jobs()) == 2)
        snakemake.kill()
    ours = list(cluster.jobs())
    # The same study in another folder has jobs that differ only in the mark in their name.
    name = re.sub(r"brwtip-\w+", "brwtip-000000000000", cluster.jobs("%j")[running])
    labels = ["--job-name", name, "--comment", cluster.jobs("%k")[running]]
    cluster.run("sbatch", "--hold", *labels, "--wrap", "true", cwd=tmp_path)
    status = cluster.run(*BRWTIP, "status", cwd=study.path).stdout
    assert re.search(rf"shard +running +1 +{running} ", status)
    assert len(re.findall(r"shard +pending.* 1 +\d+ ", status)) == 1

    with study.running("--retries", 0):
        study.until_it_says("adopting 2 Slurm jobs")
        study.open_gate()
        study.assert_finishes()
    wait_for(lambda: cluster.jobs()[ours[1]] == "COMPLETED")
    assert list(cluster.jobs().values()) == ["COMPLETED", "COMPLETED", "PENDING"]

    def files():
        shards = study.path.glob("results/**/shards/*.h5")
        return {shard: (shard.stat().st_ino, shard.stat().st_mtime_ns) for shard in shards}

    before = files()
    for receipt in study.path.glob(".snakemake/brwtip/jobs/*.receipt"):
        receipt.write_text("")  # as for a twin, which has a receipt of its own
    cluster.run("scontrol", "requeue", ours[0])
    cluster.start_again(ours[0])
    wait_for(lambda: cluster.jobs()[ours[0]] in ("COMPLETED", "FAILED"))
    assert cluster.jobs()[ours[0]] == "COMPLETED"
    assert (len(before), files()) == (4, before)


def test_forceall_cancels_survivors_and_ctrl_c_cancels_the_rest(cluster, study):
    cluster.start()
    cluster.update("PartitionName=main State=DOWN")
    study.shards(2)
    with study.running() as snakemake:
        study.until(cluster.jobs)
        snakemake.kill()
    with study.running("--forcerun", "shard") as snakemake:
        study.until(lambda: list(cluster.jobs().values()) == ["CANCELLED", "PENDING"])
        snakemake.send_signal(signal.SIGINT)
        wait_for(lambda: snakemake.poll() is not None)
    assert list(cluster.jobs().values()) == ["CANCELLED", "CANCELLED"]
