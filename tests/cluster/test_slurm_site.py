"""A site with accounts, limits and several partitions, on a real, private Slurm."""

import re
import signal

from helpers import BRWTIP, assert_refused, started, wait_for
from slurm import ALONE, SLURM


def test_accounts_and_their_limits(cluster, study):
    cluster.start_with_accounts()
    cluster.accounts("modify user root where Account=root set MaxSubmitJobs=0")
    # A job under another account does not explain the refusal.
    cluster.run("sbatch", "--hold", "--account=physics", "--wrap=true", cwd=study.path)
    refused = study.submit("ensembles", check=False)
    for words in ("AssocMaxSubmitJobLimit", "No account is set", "Your accounts: physics, root"):
        assert_refused(refused, words)
    cluster.run("scancel", "--user=root")

    study.shards(2)
    # This QOS allows one job at a time, of 7 minutes at most.
    study.close_gate(account="physics", qos="debug", job_minutes=ALONE)
    with study.running("--retries", 0, "--slurm-status-command", "sacct"):
        study.until_it_says("waiting for Slurm to take more jobs")
        study.open_gate()
        study.assert_finishes()
    assert "QOSMaxSubmitJobPerUserLimit" in study.log.read_text()
    fields = "--format=Account,QOS,Timelimit,State"
    query = ["sacct", "--allocations", "--noheader", "--parsable2", "--qos=debug", fields]
    wait_for(lambda: cluster.run(*query).stdout.split() == 2 * ["physics|debug|00:07:00|COMPLETED"])


def test_jobs_that_can_never_start_are_cancelled_and_the_others_wait(cluster, study):
    cluster.start_with_accounts(
        "PartitionName=closed Nodes=ALL AllowQos=long",
        "PartitionName=off Nodes=ALL State=DOWN",
    )
    limits = {"user": "MaxTRESPerUser=cpu=1", "group": "GrpTRES=cpu=1", "poor": "GrpTRESMins=cpu=0"}
    for name, limit in limits.items():
        cluster.accounts(f"add qos {name} {limit}")
    cluster.accounts(f"modify user root set QOS+={','.join(limits)}")
    reservation = "ReservationName=ours Users=root Nodes=node2 StartTime=now Duration=60"
    cluster.run("scontrol", "create", "reservation", *reservation.split())
    never = {
        **{name: {"qos": name} for name in limits},
        "forbidden": {"slurm_partition": "closed"},
        "reserved": {"slurm_extra": "--reservation=ours --begin=now+9minutes"},
    }
    later = {
        "either": {"slurm_partition": "off,short"},
        "held": {"slurm_extra": "--hold"},
    }
    every = never | later | {"longer": {"slurm_partition": "short", "qos": "long"}}
    study.add_rules(every, runtime=9, tasks=2)
    study.hurry()
    with study.running(*every, "--retries", 0, target=[]) as snakemake:
        study.until(lambda: len(cluster.jobs()) == len(every))
        cluster.update("ReservationName=ours EndTime=now")
        study.until(lambda: study.log.read_text().count("could never start") >= len(never))
        assert sorted(cluster.jobs("%k %T %l").values()) == sorted(
            [f"rule_{name} CANCELLED 9:00" for name in never]
            + [f"rule_{name} PENDING 9:00" for name in later]
            + ["rule_longer COMPLETED 9:00"]
        )
        snakemake.send_signal(signal.SIGINT)
        wait_for(lambda: snakemake.poll() is not None)


def test_odd_nodes_and_a_drained_partition_that_the_environment_names(cluster, study):
    cluster.start(
        "SelectTypeParameters=CR_Core",
        "DefMemPerCPU=0",
        "NodeName=node2 NodeAddr=192.0.2.2 CPUs=2",
        "NodeName=huge NodeAddr=192.0.2.1 Port=1 CPUs=1536 RealMemory=4000000 State=DOWN",
        "PartitionName=main Nodes=node1,huge Default=YES",
        "PartitionName=short Nodes=node2 MaxTime=5 State=DRAIN",
    )
    cluster.wrap("sbatch", 'echo >>tries; exec $real "$@"')
    cluster.env["SBATCH_PARTITION"] = "short"
    study.hurry()
    with study.running("--retries", 0):
        study.until_it_says("waiting for Slurm to take more jobs")
        study.until(lambda: len((study.path / "tries").read_text()) > 4)  # beyond its patience
        cluster.update("PartitionName=short State=UP")
        study.assert_finishes()
    assert cluster.final_states("%P %l %T") == ["short 5:00 COMPLETED"]


def test_jobs_on_another_cluster_are_followed(cluster, study):
    """The user's own cluster is a second controller, which has a node but no slurmd."""
    cluster.start_with_accounts()
    cluster.accounts("add cluster login")
    home = cluster.state / "login"
    home.mkdir()
    changes = {"ClusterName": "login", "SlurmctldPort": 16917, "StateSaveLocation": home}
    changes |= {"SlurmctldPidFile": home / "pid", "SlurmdPort": 16918}
    settings = (cluster.state / "slurm.conf").read_text()
    for key, value in changes.items():
        settings = re.sub(f"(?m)^{key}=.*", f"{key}={value}", settings)
    (home / "slurm.conf").write_text(settings)
    at_home = ["env", f"SLURM_CONF={home}/slurm.conf"]
    with started(SLURM, "run", *at_home, "slurmctld", "-D", env=cluster.env, log=home / "log"):
        cluster.run(*at_home, "sinfo")
        study.close_gate()
        with study.running("--retries", 0, before=[*at_home, "SBATCH_CLUSTERS=local"]):
            job = study.job_at_gate()
            status = cluster.run(*at_home, *BRWTIP, "status", cwd=study.path).stdout
            assert re.search(rf"shard +running +1 +{job} ", status)
            study.open_gate()
            study.assert_finishes()
    assert cluster.final_states() == ["COMPLETED"]
