"""Tests of the public interface: the verbs' flags, the configuration keys and the Python names.

docs/interface.md promises users that these keep working. So the lists here may grow, but nothing
may leave them.
"""

import dataclasses
import inspect

import pytest
from typer.main import get_command

import brwtip
from brwtip.cli.app import app
from brwtip.study.cluster import Cluster
from brwtip.study.config import Study
from brwtip.study.keys import Fits, Shown

QUESTION = "-T --xmin --alpha --tip --xmax --model --dt --dx --p-left --p-right --p-branch"
QUESTION += " --variance --rate"
SPEC = f"{QUESTION} --delta --seed --sampler --threshold --rule --keep --leaders --beta"
FLAGS = {
    "table": f"{QUESTION} -o --output",
    "sample": f"{SPEC} -n --count -o --output --first --table --batch-size --reuse --ranks "
    "--workers --measure --measure-digest",
    "merge": "-o --output --first -n --count",
    "exact": f"{QUESTION} --delta --log-moments --no-log-moments --small-n --gaps --tip-law "
    "--density --ancestor --first-branching --means --json -o --output --mode --lambda "
    "--ln-complement --beta",
    "history": f"{SPEC} -o --output --index --times",
    "outline": f"{SPEC} -o --output --index",
    "newick": f"{SPEC} -o --output --index",
    "show": "-o --output --estimates",
    "status": "--repair",
    "verify": "--effort --only --threshold --rule --seed -o --output",
    "benchmark": "--quick",
    "check-mpi": "--ranks",
    "init": "--own",
    **dict.fromkeys(["analyse", "figures"], "--only"),
    **dict.fromkeys(["plan", "report"], ""),
}
KEYS = {
    Study: "study title ensembles exact_share fits figures shown max_core_hours model delta_x seed "
    "sampler threshold rule keep leaders beta realizations shard_size batch_size log_moments_at "
    "measure tables polymer_beta",
    Fits: "mean gumbel typical resamples",
    Shown: "delta_x T xmin depth",
    Cluster: "account partition ranks_per_shard launcher local_launcher mpi_library qos "
    "constraint reservation max_minutes max_jobs sbatch_options setup job_minutes "
    "whole_node_cpus",
    brwtip.Lattice: "kind dt dx p_left p_right p_branch",
    brwtip.BBM: "kind variance rate",
    brwtip.BRW: "kind dt dx outcomes offspring jump",
}
ARGUMENTS = {
    "sample": "T xmin delta_x n first alpha tip xmax model seed sampler threshold rule keep "
    "leaders beta measure times workers options",
    "trees": "T xmin delta_x n first alpha tip xmax model seed options",
    "history": "T xmin delta_x index times alpha tip xmax model seed threshold rule keep options",
    "exact": "T xmin alpha tip xmax model",
    "front": "T model",
    "load": "path",
    "load_study": "study",
    "join": "ensembles",
}


@pytest.mark.parametrize("verb", FLAGS)
def test_flags(verb):
    parameters = get_command(app).commands[verb].params
    names = [name for each in parameters for name in each.opts + each.secondary_opts]
    assert {name for name in names if name.startswith("-")} == set(FLAGS[verb].split())


@pytest.mark.parametrize("record", KEYS)
def test_configuration_keys(record):
    assert set(record.model_fields) == set(KEYS[record].split())


def test_python_names():
    exported = {getattr(brwtip, name).__name__ for name in brwtip.__all__}
    assert exported == {
        *ARGUMENTS,
        "BBM",
        "BRW",
        "BrwtipError",
        "Ensemble",
        "Lattice",
        "Realization",
    }
    for name, arguments in ARGUMENTS.items():
        assert list(inspect.signature(getattr(brwtip, name)).parameters) == arguments.split()


def realization():
    """Return a realization, as a measurement receives it."""
    seen = []
    brwtip.sample(1, delta_x=1, n=1, measure=lambda each: seen.append(each) or {"one": 1})
    return seen[0]


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (lambda: brwtip.front(1), "median mean sd ln_p_beyond ln_p_below"),
        (
            lambda: brwtip.exact(1),
            "xmin errors ln_p_tail tip_law ln_mean_n ln_n_moments ln_median_n ln_n_density p_n "
            "gaps ancestor_law first_branching_law generating weighted ln_mode_n",
        ),
        (
            lambda: brwtip.sample(1, delta_x=1, n=1),
            "columns delta_x exact index is_selection log_n log_n_at measured parameters plot_law "
            "plot_means provenance save summary tip to_xarray xmin",
        ),
        (
            lambda: next(brwtip.trees(1, delta_x=1, n=1)),
            "parent position time age leaves ancestor ancestor_time newick",
        ),
        (
            realization,
            "index model T tip delta_x log_n depths mean_depths counts log_counts times line rng "
            "tree derivative_martingale",
        ),
    ],
    ids=["front", "solver", "ensemble", "tree", "realization"],
)
def test_what_the_results_offer(make, names):
    assert {name for name in dir(make()) if name[0] != "_"} == set(names.split())


def test_what_a_study_offers():
    fields = dataclasses.fields(inspect.signature(brwtip.load_study).return_annotation)
    assert {field.name for field in fields} == {"ensembles", "tables", "exact"}
