"""How tasks are packed into Slurm jobs."""

import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brwtip.problem.cost import Cost
from brwtip.problem.spec import Spec
from brwtip.study import tasks
from brwtip.study.cluster import Cluster, load_cluster
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.packing import Limits, pack
from brwtip.study.plan import open_study
from brwtip.study.reading import load
from brwtip.study.slurm.request import Request
from brwtip.study.tasks import Sample, Task
from helpers import MINIATURE, ROOT

# What each kind of task needs to have been made first.
NEEDS = {
    "shard": {"kernels", "table"},
    "merge": {"shard"},
    "analyse": {"merge", "exact", "outline"},
    "figures": {"merge", "exact", "outline"},
    "report": {"analyse", "figures"},
}
KINDS = ["kernels", "table", "exact", "outline", *NEEDS]
SPEC = Spec(T=1000, delta_x=[10])

CLUSTERS = st.builds(
    Cluster,
    job_minutes=st.sampled_from([0.5, 20, 300]),
    ranks_per_shard=st.sampled_from([1, 2, 5, 40]),
    whole_node_cpus=st.sampled_from([None, 4, 32]),
)
LIMITS = st.builds(
    Limits,
    minutes=st.sampled_from([5, 60, math.inf]),
    node_cpus=st.sampled_from([1, 16, math.inf]),
    node_megabytes=st.sampled_from([8000, math.inf]),
)
WORK = st.lists(
    st.tuples(st.sampled_from(KINDS), st.integers(0, 12), st.integers(1, 30)), min_size=1
)


def made_up(work, ranks):
    named = {}
    for entry, (kind, size, count) in enumerate(work):
        task = Task(kind, Cost(2**size, 100 * size, 0))
        if kind == "shard":
            task = tasks.sampling(Sample(SPEC, 3**size, 256), ranks)
        named |= {f"{entry}-{number}": task for number in range(count)}
    return named


def all_needs(kind):
    return {
        requirement for first in NEEDS.get(kind, ()) for requirement in (first, *all_needs(first))
    }


@given(WORK, CLUSTERS, LIMITS)
def test_every_task_is_in_one_job_and_none_waits_for_its_own(work, cluster, limits):
    named = made_up(work, cluster.ranks_per_shard)
    packs = pack(named, cluster, limits)
    assert sorted(name for each in packs for name in each.tasks) == sorted(named)
    for each in packs:
        kinds = {task.kind for task in each.tasks.values()}
        # Tasks that share a job need the same kinds, so no chain of jobs can lead back to it.
        assert len({frozenset(all_needs(kind)) for kind in kinds}) == 1
    shuffled = dict(reversed(named.items()))
    assert {tuple(each.tasks) for each in pack(shuffled, cluster, limits)} == {
        tuple(each.tasks) for each in packs
    }


@given(WORK, CLUSTERS, LIMITS)
def test_jobs_on_shared_nodes_are_of_the_wanted_length_and_use_their_cpus(work, cluster, limits):
    cluster = cluster.model_copy(update={"whole_node_cpus": None})
    named = made_up(work, cluster.ranks_per_shard)
    wanted = 60 * min(cluster.job_minutes, limits.minutes / 3)
    packs = pack(named, cluster, limits)
    for each in packs:
        own = list(each.tasks.values())
        assert own == [named[name] for name in each.tasks]
        assert each.busy_share >= 0.75
        assert each.megabytes > max(task.cost.memory_mb for task in own)
        if len(own) > 1:
            assert max(task.seconds for task in own) < wanted
            assert each.seconds <= 3 * wanted <= 60 * limits.minutes
        if each.cpus > own[0].ranks:
            assert each.cpus <= limits.node_cpus
            assert each.cpus * each.megabytes <= limits.node_megabytes
    stages = {task.stage for task in named.values()}
    work_in_jobs = sum(min(task.seconds / wanted, 1) for task in named.values())
    assert len(packs) <= work_in_jobs + len(stages)


@given(WORK, CLUSTERS, LIMITS, st.sampled_from([4, 32]))
def test_whole_nodes_are_filled_but_not_beyond_their_memory(work, cluster, limits, cpus):
    cluster = cluster.model_copy(update={"whole_node_cpus": cpus})
    for each in pack(made_up(work, cluster.ranks_per_shard), cluster, limits):
        own, on_a_node = list(each.tasks.values()), each.cpus / each.whole_nodes
        assert on_a_node == cpus or limits.node_megabytes < math.inf
        assert on_a_node <= cpus
        assert on_a_node * each.megabytes <= limits.node_megabytes
        assert max(task.ranks for task in own) <= each.cpus
        if any(task.sample and 1 < task.ranks < task.sample.realizations for task in own):
            assert sum(task.ranks for task in own) >= each.cpus


def test_shards_that_do_not_divide_a_node_get_its_other_cpus():
    shards = {str(number): tasks.sampling(Sample(SPEC, 1024, 256), 48) for number in range(6)}
    (job,) = pack(shards, Cluster(ranks_per_shard=48, whole_node_cpus=128), Limits())
    assert [task.ranks for task in job.tasks.values()] == 6 * [64]


def planned(layout, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return pack(tasks.left_for_slurm(layout, cluster.ranks_per_shard), cluster, Limits(60))


@pytest.mark.parametrize("name", ["config.yaml", "workflow/configs/quick.yaml"])
@pytest.mark.parametrize("site", [{}, {"whole_node_cpus": 128}, {"ranks_per_shard": 1}])
def test_the_paper_takes_three_jobs_with_one_margin_each(name, site, tmp_path, monkeypatch):
    cluster = Cluster(**site)
    packs = planned(open_study(ROOT / name, cluster), cluster, tmp_path, monkeypatch)
    assert len(packs) == 3
    for each in packs:
        minutes = Request.of(each, "", {}).resources.runtime
        assert 8 < minutes - 3 * each.seconds / 60 + 1e-9 <= 9 + 1e-9


def test_a_large_study_spreads_over_many_jobs(tmp_path, monkeypatch):
    study = Study(study="s", delta_x=[30], ensembles=[{"T": 16000}], realizations=3e7)
    packs = planned(Layout(study), Cluster(), tmp_path, monkeypatch)
    sampling = [each for each in packs if "shard" in str(each)]
    assert len(sampling) > 50
    assert all(each.cpus == 2 and 15 < each.seconds / 60 < 25 for each in sampling)


def test_only_the_work_that_is_left_is_planned(tmp_path, monkeypatch):
    layout = Layout(Study(**MINIATURE))
    monkeypatch.chdir(tmp_path)
    shards = [path for key in layout.planned for path in layout.shards(key)]
    for path in [*map(layout.table, layout.questions.values()), *layout.data, *shards[1:]]:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    left = tasks.left_for_slurm(layout, 2)
    assert [task.kind for task in left.values()] == ["kernels", "shard", "analyse", "figures"]
    assert str(shards[0]) in left


@pytest.mark.parametrize("path", sorted(ROOT.glob("cluster/examples/*.yaml")), ids=lambda p: p.stem)
def test_the_example_sites_are_valid_and_marked_as_untried(path: Path):
    assert load(Cluster, path) != load_cluster(ROOT)
    assert "not been tried" in path.read_text()
