"""A site's settings, its MPI and its shells, on a real, private Slurm."""

import re
import shlex
from dataclasses import replace

import psutil
import pytest
import yaml

import brwtip
from brwtip.storage.ensembles import Header, save_ensemble
from brwtip.study.cluster import Cluster
from helpers import BRWTIP, assert_refused, assert_same_data, wait_for
from slurm import ALONE, OPEN_MPI, SNAKEMAKE, skip_without

ON_TWO_NODES = "--ntasks-per-node=1"


def test_the_miniature_study_under_open_mpi(cluster, study):
    skip_without(OPEN_MPI.exists(), "Open MPI")
    cluster.needs_pmix()
    cluster.start()
    study.configure(shard_size=96)
    launcher = "srun --mpi=pmix --kill-on-bad-exit"
    study.site(launcher=launcher, mpi_library=str(OPEN_MPI), sbatch_options=ON_TWO_NODES)
    planned = cluster.run(*BRWTIP, "plan", cwd=study.path).stdout
    study.submit("--retries", 0)
    study.assert_undisturbed()
    assert (study.path / study.layout.report).read_text().count("data:image/png") == 10
    assert cluster.final_states("%D") == ["1", "2", "1"]
    rows = re.findall(r"× \w+ +1 +any +(\d+) +(\d+) +(\d+) ", planned)
    asked = [f"{cpus} {megabytes}M {minutes}:00" for cpus, megabytes, minutes in rows]
    assert cluster.final_states("%C %m %l") == asked
    assert "work that is left: 0" in study.brwtip("plan").stdout


def test_own_figures_share_a_job_and_fail_alone(cluster, study):
    cluster.start()
    odd = "my $(touch hacked) 'figure'.py"
    drawing = "def draw(study):\n    return study.ensembles['lattice-T10-free'].plot_law().figure\n"
    (study.path / odd).write_text(drawing)
    (study.path / "later.py").write_text("def draw(study):\n    return 1 / 0\n")
    study.shards(1)
    (study.path / "more.yaml").write_text(yaml.safe_dump({"figures": [odd, "later.py"]}))
    words = ["--retries", 0, "--configfile", "more.yaml"]
    assert "later.py, line 2: ZeroDivisionError" in study.submit(*words, check=False).stderr
    (picture,) = study.path.glob("results/mini/figures/*.png")
    drawn = picture.stat().st_mtime_ns
    assert cluster.final_states() == ["COMPLETED", "COMPLETED", "FAILED"]
    assert cluster.final_states("%k")[2].startswith("rule_own_wildcards_")

    (study.path / "later.py").write_text(drawing)
    assert re.search(r"left: 1\n.*1 × own", study.brwtip("plan", "more.yaml").stdout, re.DOTALL)
    study.submit(*words)
    assert cluster.final_states()[3:] == ["COMPLETED"]
    assert picture.stat().st_mtime_ns == drawn
    assert (study.path / study.layout.report).read_text().count("data:image/png") == 2
    assert not (study.path / "hacked").exists()


def test_a_run_is_polite_and_reads_past_a_banner(cluster, study, tmp_path):
    """With the pauses of the shipped profile."""
    cluster.start()
    record = f'echo "$EPOCHREALTIME ${{0##*/}} $*" >>{tmp_path}/calls'
    for program in ("squeue", "sinfo", "scontrol", "sacct", "sacctmgr"):
        cluster.wrap(program, f'{record}; exec $real "$@"')
    banner = "echo '--- Welcome to Stampede 3; 12 checks ---'; echo 2024; echo '--> 40 SUs left'"
    cluster.wrap("sbatch", f'{record}; {banner}; exec $real "$@"')
    study.shards(2)
    study.site(job_minutes=ALONE)
    cluster.run("snakemake", "--profile", "slurm", "--retries", 0, "ensembles", cwd=study.path)
    study.assert_undisturbed()
    calls = [line.split(" ", 2) for line in (tmp_path / "calls").read_text().splitlines()]
    first, second = (float(time) for time, program, _ in calls if program == "sbatch")
    assert second - first >= 1
    later = [float(time) for time, program, _ in calls if float(time) > second]
    assert len(calls) - 2 - len(later) <= 5
    assert all(time - first >= 30 * number for number, time in enumerate(later, 1))
    assert all("--user=0" in words for _, program, words in calls if program == "squeue")


def test_a_whole_node_is_filled_with_ranks_and_shards(cluster, study):
    cluster.env["CLUSTER_CPUS"] = "5"
    cluster.start()
    cluster.wrap("sbatch", 'echo "$@" >>words; $real "$@"')
    study.shards(2)
    study.close_gate(whole_node_cpus=5)
    study.add_rules({"mine": {"mem_mb": 100}})
    with study.running("mine", "--retries", 0):
        # Both shards are at the gate at once, and one of them has a third rank.
        study.until(lambda: len(list(study.path.glob("waiting/*.*.*.?"))) == 5)
        study.open_gate()
        study.assert_finishes()
    calls = (study.path / "words").read_text().splitlines()
    assert [("--nodes=1" in call, "--mem" in call) for call in calls] == 2 * [(True, False)]
    assert sorted(cluster.final_states("%C")) == ["1", "5"]


def test_a_whole_study_inside_one_allocation(cluster, study, tmp_path):
    cluster.start()
    cluster.env["HOME"] = str(tmp_path)
    study.shards(2)
    allocation = ["--nodes=1", "--ntasks=1", "--cpus-per-task=2"]
    command = "snakemake --cores $SLURM_CPUS_ON_NODE ensembles"
    cluster.run("sbatch", *allocation, "--wrap", command, cwd=study.path)
    assert cluster.final_states() == ["COMPLETED"]
    study.assert_undisturbed()


def test_shards_on_two_nodes_survive_scancel(cluster, study):
    cluster.start()
    addresses = cluster.run("srun", "--nodes=2", "hostname", "--all-ip-addresses").stdout.split()
    assert sorted(addresses) == ["192.0.2.1", "192.0.2.2"]
    study.close_gate_within_a_pack(sbatch_options=ON_TWO_NODES)
    with study.running():
        cluster.run("scancel", study.packed_job_at_gate())
        study.job_at_gate(2)
        study.open_gate()
        study.assert_finishes()
    _, *shards = cluster.final_states("%T %N")
    assert shards == ["CANCELLED node[1-2]", "COMPLETED node[1-2]"]
    assert study.kept() == [2]
    assert "Error in rule shard" in study.log.read_text()  # it has cost a retry


def test_every_site_key_reaches_slurm(cluster, study, tmp_path):
    cluster.start("PartitionName=other Nodes=ALL")
    cluster.update("NodeName=node2 AvailableFeatures=fast ActiveFeatures=fast")
    reservation = "ReservationName=ours Users=root Nodes=ALL StartTime=now Duration=60"
    cluster.run("scontrol", "create", "reservation", *reservation.split(), "PartitionName=other")
    (tmp_path / "init").mkdir()
    (tmp_path / "init/bash").write_text('module() { echo "$@" >>"modules loaded"; }')
    cluster.env["MODULESHOME"] = str(tmp_path)
    # Without accounting, Slurm keeps no record of a QOS.
    cluster.wrap("sbatch", 'squeue -h -t pending,running >>queued; echo "$@" >words; $real "$@"')
    study.shards(2)
    study.site(
        partition="other",
        qos="high",
        constraint="fast",
        reservation="ours",
        job_minutes=ALONE,
        max_minutes=7,
        max_jobs=1,
        ranks_per_shard=1,
        sbatch_options="--nice=5 --mail-user='$(touch hacked) x'",
        setup=['module load "a b"', "cd /"],
    )
    planned = cluster.run(*BRWTIP, "plan", cwd=study.path).stdout
    assert re.search(r"1 × shard +2 +any +1 +\d+ +7 ", planned)
    study.submit("ensembles", "--slurm-pass-command-as-script", "--slurm-jobname-prefix", "mine")
    study.assert_undisturbed()
    asked = cluster.jobs("%P %f %v %l %y %N %.4j").values()
    assert list(asked) == 2 * ["other fast ours 7:00 5 node2 mine"]
    assert "--qos=high" in (study.path / "words").read_text()
    assert (study.path / "queued").read_text() == ""
    assert (study.path / "modules loaded").read_text() == 2 * "load a b\n"
    assert not (study.path / "hacked").exists()


def test_impossible_requests_are_refused_before_any_job(cluster, study):
    cluster.start()
    too_much = ["--set-resources", "shard:mem_mb_per_cpu=8001"]
    for site, flags, cause in [
        ({"ranks_per_shard": 5}, [], "needs 5 CPUs, but partition main gives a job at most 4"),
        ({}, too_much, "needs 2 × 8001 MB, but partition main gives at most 2 × 8000 MB"),
        ({"partition": "mian"}, [], "site.yaml: partition: Slurm has no 'mian', only main, short"),
        ({"whole_node_cpus": 3}, [], "whole_node_cpus is 3, but the nodes of partition main have"),
        ({"constraint": "gold"}, [], "Invalid feature specification'. Check account"),
        ({"sbatch_options": "--time=5"}, [], "site.yaml: sbatch_options"),
        ({}, ["--slurm-array-jobs", "shard"], "--slurm-array-jobs cannot be used"),
    ]:
        study.site(**site)
        result = study.submit("ensembles", *flags, check=False)
        assert_refused(result, cause)
        assert 'File "' not in result.stderr
        assert "Done" not in result.stderr
    assert not cluster.jobs()


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ({"launcher": "srun --mpi=none"}, "`srun --mpi=none` (launcher in cluster/site.yaml)"),
        ({"launcher": "/no/srun"}, "cluster/site.yaml: launcher: node1 has no program /no/srun"),
        ({"mpi_library": "/no/libmpi.so"}, "mpi_library in cluster/site.yaml is /no/libmpi.so"),
        ({"setup": ["true", "ls /no"]}, "cluster/site.yaml: setup failed at: ls /no"),
    ],
)
def test_the_check_job_names_the_key_at_fault(cluster, study, site, cause):
    cluster.start()
    study.site(**site)
    result = study.submit("check_mpi", "--printshellcmds", check=False)
    assert_refused(result, cause)
    assert "mpiexec" not in result.stderr
    assert len(cluster.jobs()) == 1


def test_a_released_folder_from_inside_a_job(cluster, study, tmp_path):
    """Its profile lacks the newer lines, and its home is read-only on the nodes alone."""
    cluster.start()
    (study.path / "slurm/config.yaml").write_text("executor: slurm\njobs: 500")
    profile = study.path / "profiles/default/config.yaml"
    profile.write_text(profile.read_text().replace("logger: brwtip", ""))
    (tmp_path / "config.yaml").write_text("cores: the site's profile is not read")
    cluster.env |= {"HOME": str(tmp_path), "SNAKEMAKE_PROFILE": str(tmp_path)}
    study.site(setup="export HOME=/dev/null/home", sbatch_options=ON_TWO_NODES)
    study.add_rules({"mine": {"runtime": 1}})
    said = cluster.run("srun", *SNAKEMAKE, "check_mpi", "mine", cwd=study.path).stderr
    assert said.endswith("add `logger: brwtip` to profiles/default/config.yaml\nDone.\n")
    (log,) = study.logs().values()
    assert "MPI is working: 2 ranks on node1, node2" in log


def test_a_large_merge_is_a_job_with_more_names_than_a_command_line_holds(cluster, study):
    cluster.start()
    study.shards(1100, size=1, study="".join(map(str, range(37))))
    study.site(setup="ulimit -s 512")  # Linux then allows a program 128 kB of arguments
    ((key, planned),) = study.layout.planned.items()
    spec, whole = planned.spec, brwtip.sample(**dict(planned.spec), n=1100)
    header = Header(spec, spec.digest, None, range(1100), whole.provenance)
    for row, path in enumerate(study.layout.shards(key)):
        columns = {name: column[row : row + 1] for name, column in whole.columns.items()}
        save_ensemble(study.path / path, replace(header, indices=range(row, row + 1)), columns)
    assert sum(len(str(path)) for path in study.layout.shards(key)) > 2**17
    study.submit("ensembles")
    study.assert_undisturbed()
    assert [comment[:10] for comment in cluster.jobs("%k").values()] == ["rule_merge"]


def type_into_a_shell(cluster, folder, allocation, line):
    (folder / "typed").write_text(f"{line}; exit $?")
    shell = f"srun {allocation} --pty bash --rcfile typed"
    cluster.run("script", "--quiet", "--return", "--command", shell, "/dev/null", cwd=folder)


@pytest.mark.parametrize("default", ["none", "pmix"])
def test_an_interactive_shell(cluster, study, tmp_path, default):
    if default == "pmix":
        cluster.needs_pmix()
    cluster.start(f"MpiDefault={default}")
    cluster.env["HOME"] = str(tmp_path)
    type_into_a_shell(cluster, study.path, "-n1 -c2", "snakemake --cores 2 ensembles")
    study.assert_undisturbed()
    type_into_a_shell(cluster, tmp_path, "-n2", "brwtip sample -T 3 --delta 1 -n 4 -o e.h5")
    assert_same_data(brwtip.load(tmp_path / "e.h5"), brwtip.sample(3, delta_x=1, n=4))


def test_a_killed_job_can_be_requeued(cluster, tmp_path):
    """It keeps its name, and so meets what MPICH left in shared memory."""
    cluster.start()
    undisturbed = brwtip.sample(200, 285, delta_x=20, n=4000)
    sample = "sample -T 200 --xmin 285 --delta 20 -n 4000 --batch-size 10 -o e.h5"
    command = f"{Cluster().launcher} {shlex.quote(str(BRWTIP[0]))} {sample}"
    options = ["--parsable", "-n2", "-wnode1", "--open-mode=append", "-o", "log", "--wrap", command]
    job = cluster.run("sbatch", *options, cwd=tmp_path).stdout.strip()

    def batches():
        return len(list(tmp_path.glob("*.batches/*.h5")))

    def second_rank():
        listed = cluster.run("scontrol", "listpids", f"{job}.0", "node1").stdout.splitlines()[1:]
        by_rank = {rank: int(pid) for pid, _, _, rank, _ in map(str.split, listed)}
        return psutil.Process(by_rank["1"])

    for fault in (psutil.Process.kill, psutil.Process.terminate):
        held = batches()
        wait_for(lambda held=held: batches() > held + 2)
        fault(second_rank())
        wait_for(lambda: cluster.jobs()[job] == "FAILED")
        cluster.run("scontrol", "requeue", job)
        cluster.start_again(job)
    wait_for(lambda: cluster.jobs()[job] in ("COMPLETED", "FAILED"))
    assert (tmp_path / "log").read_text().count("keeping") == 2
    assert_same_data(brwtip.load(tmp_path / "e.h5"), undisturbed)


def test_ranks_start_without_ucx(cluster):
    """Its addresses overflow Slurm's messages only now and then, so here it is disabled."""
    cluster.start()
    check = [*Cluster().launcher.split(), "-n", 2, *BRWTIP, "check-mpi"]
    assert "MPI is working" in cluster.run("env", "UCX_TLS=none", *check).stdout


def test_plain_srun_is_caught_before_any_write(cluster, tmp_path):
    cluster.start()
    sample = [*BRWTIP, *"sample -T 3 --delta 1 -n 4 -o e.h5".split()]
    assert_refused(cluster.run("srun", "-n", 2, *sample, cwd=tmp_path, check=False), "MPI sees 1")
    assert not list(tmp_path.iterdir())
