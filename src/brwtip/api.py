"""The public functions, for notebooks and scripts. Users call them as `brwtip.sample` and so on.

A function that samples takes three steps. It validates its arguments as a `Spec` (problem/), solves
the FKPP equation for that spec (fkpp/), and runs a sampler on the resulting table, one batch of
realizations at a time (run/ and samplers/). `exact` and `front` validate a `Question`, and hand it
to solver/. The docstrings here are the users' reference, and the tests run their examples.
"""

import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np

from brwtip.estimates.ensemble import Ensemble, joined, read_ensemble
from brwtip.estimates.study_results import StudyResults, open_results
from brwtip.fkpp.building import build_table
from brwtip.problem.cost import default_batch_size, shard_cost
from brwtip.problem.kinds import BBM, BRW, Lattice, Model
from brwtip.problem.question import Question
from brwtip.problem.spec import SAMPLERS, Spec
from brwtip.run.algorithms import algorithm_of
from brwtip.run.batches import missing_batches
from brwtip.run.measuring.measure import Function, measure_from
from brwtip.run.measuring.realization import Realization
from brwtip.run.sampling import Sampling
from brwtip.run.workers import worker_count
from brwtip.samplers.genealogy import Tree
from brwtip.samplers.history import History, default_snapshot_times, record_history
from brwtip.samplers.streams import streams
from brwtip.solver.exact import Exact, solvers_for
from brwtip.solver.front import Front
from brwtip.storage.ensembles import warn_if_outdated
from brwtip.storage.merge import stacked
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError, Note
from brwtip.support.progress import watched
from brwtip.support.validation import Checked, Count, Index, numbers_in, user_path

# These classes are imported here so that the package can hand them out.
__all__ = ["BBM", "BRW", "Ensemble", "Lattice", "Realization"]
WindowsLike = Sequence[float] | Floats | float
OneOrList = Sequence[float | None] | Floats | float | None
ModelLike = Model | Mapping[str, Any] | str


class _Indices(Checked):
    """The arguments `n` and `first`, validated so that an error names them."""

    n: Count
    first: Index


def _checked_batches(spec: Spec, n: int, first: int, workers: int = 1) -> list[range]:
    """Return the indices of `n` realizations from `first` on, cut into batches.

    A sample that would cost too much is refused, and the spec's warnings are issued. Call this
    directly from a public function, so that the warnings point to the user's own code.
    """
    asked = _Indices(n=n, first=first)
    batch_size = default_batch_size(spec)
    shard_cost(spec, asked.n, workers, batch_size).check("this sample")
    warn_if_outdated(spec, stacklevel=3)
    for note in spec.notes(spec.delta_x):
        warnings.warn(note, Note, stacklevel=3)
    return missing_batches(range(asked.first, asked.first + asked.n), [], workers, batch_size)


def _warn_of_order(given: Any, spec: Spec) -> None:
    """Warn if the windows that the user gave are not in the order of the columns of `log_n`."""
    try:
        sizes = tuple(np.array(given, float, ndmin=1))
    except (TypeError, ValueError):
        # The windows include a range, such as {"from": 0, "to": 60, "step": 5}, which rises anyway.
        return
    if sizes != spec.delta_x:
        warnings.warn(
            f"the columns of log_n are for delta_x={list(spec.delta_x)}, sorted and without "
            "repeats, and not in the order given; ensemble.log_n_at(delta_x) keeps any order",
            Note,
            stacklevel=3,
        )


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def sample(
    T: float,
    xmin: float | None = None,
    *,
    delta_x: WindowsLike,
    n: int,
    first: int = 0,
    alpha: float | None = None,
    tip: float | None = None,
    xmax: float | None = None,
    model: ModelLike = "lattice",
    seed: int = 1,
    sampler: Literal["leap", "step", "tree"] | None = None,
    threshold: float | Literal["default", "off"] | None = "default",
    rule: Literal["corrected", "published"] = "corrected",
    keep: Literal["tip", "all"] = "tip",
    leaders: int = 0,
    beta: float = 3.0,
    measure: Function | str | Path | None = None,
    times: Iterable[float] | None = None,
    workers: int = 1,
    **options: Any,
) -> Ensemble:
    """Sample realizations of the tip and of the particles behind it, and return an `Ensemble`.

    The tip is the rightmost position at time T. For the same arguments, `brwtip sample` and a study
    give the same realizations.

    Args:
        T: the final time. For bbm it may be `math.inf`, which takes the tree sampler. Positions are
            then measured from the median of a free tip, or from Xmin.
        xmin: the tip is at this position or beyond. With T = inf, `math.inf` is a tip far ahead.
            Without any condition the tip is free, except that some particle is alive at T, if
            particles can die.
        delta_x: the sizes of the windows behind the tip in which particles are counted. The
            ensemble holds them in rising order.
        n: the number of realizations.
        first: the index of the first realization. Other indices give other, independent ones.
        alpha: sets `xmin` so that exp[-(xmin - m_T)² / 2γ0v''T] has this value, where m_T is the
            median of a free tip. A smaller alpha is farther ahead.
        tip: the tip is held exactly at this position.
        xmax: the tip is at this position or behind it. This can be combined with `xmin`.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of a model's arguments.
        seed: the master seed, from which each realization gets random numbers of its own.
        sampler: "leap" is fast, "step" is the reference, and "tree" also follows ancestry. The
            default is "leap". Where "leap" cannot serve, another is taken, with a warning.
        threshold: the size of a crowd above which particles are replaced by their mean. The default
            is 100 for the leap sampler and 1e6 for the step sampler. For the step sampler, "off" or
            None means that they never are.
        rule: "published" conditions the tip by the paper's biased rule. On a lattice it needs the
            step sampler, and for bbm the tree sampler.
        keep: "all" makes those two samplers follow every particle, and not only the particles that
            lead into the windows.
        leaders: the number of rightmost positions to keep, in the column "leaders".
        beta: the tree sampler draws two particles with the weight exp(beta x), for the time of
            their last common ancestor.
        measure: a function from one `Realization` to a mapping of numbers or arrays, each of which
            becomes a column. You may also give the path of a Python file that defines `measure`,
            and perhaps `times`.
        times: the times at which `measure` sees where the tip's ancestor was. A negative time
            counts back from T.
        workers: the number of cores to use, or -1 for all. The results do not depend on it.
        **options: there are no further arguments. A misspelt name is refused with a suggestion.

    >>> ensemble = sample(10, 20, delta_x=[2, 5], n=100)
    >>> ensemble.log_n.shape
    (100, 2)
    """
    options |= {"alpha": alpha, "tip": tip, "xmax": xmax, "model": model, "seed": seed}
    # The defaults of the sampler and the threshold depend on the rest, so `Spec` chooses them.
    if sampler is not None:
        options["sampler"] = sampler
    options |= {"rule": rule, "keep": keep, "leaders": leaders, "beta": beta}
    if not (isinstance(threshold, str) and threshold == "default"):
        options["threshold"] = threshold
    spec = Spec.of(T=T, xmin=xmin, delta_x=delta_x, **options)
    sampling = Sampling(spec, measure_from(measure, times, spec), worker_count(workers))
    batches = _checked_batches(spec, n, first, sampling.workers)
    start = time.process_time()
    _warn_of_order(delta_x, spec)
    if sampling.measure:
        for note in sampling.measure.notes:
            warnings.warn(note, Note, stacklevel=2)
    with watched(spec.label) as activity:
        table = algorithm_of(spec).build_table(spec, activity.stage("table"))
        table_seconds = time.process_time() - start
        done = list(sampling.batches(table, batches, activity.stage("sampling")))
    if sampling.measure and callable(measure):
        # The calls may have filled a cache or a log of the function's own. It must still count as
        # the same measurement, so that a later sample can be joined with this one.
        sampling.measure.keep_digest_after_calls()
    done.sort(key=lambda part: part.indices.start)
    cpu_seconds = table_seconds + sum(part.cpu_seconds for part in done)
    header = sampling.header(table, range(batches[0].start, batches[-1].stop), cpu_seconds)
    return Ensemble(header, stacked([part.columns for part in done]))


@overload
def exact(  # type: ignore[overload-overlap]
    T: float,
    xmin: float | None = None,
    *,
    alpha: float | None = None,
    tip: float | None = None,
    xmax: float | None = None,
    model: ModelLike = "lattice",
) -> Exact: ...
@overload
def exact(
    T: OneOrList,
    xmin: OneOrList = None,
    *,
    alpha: OneOrList = None,
    tip: OneOrList = None,
    xmax: OneOrList = None,
    model: ModelLike = "lattice",
) -> list[Exact]: ...
def exact(
    T: Any,
    xmin: Any = None,
    *,
    alpha: Any = None,
    tip: Any = None,
    xmax: Any = None,
    model: ModelLike = "lattice",
) -> Any:
    """Return the exact solver, whose methods compute values without sampling as they are called.

    If T or the condition is given as lists, a list of solvers is returned. The lists are paired
    item by item, and an item None means no condition. Such solvers share their work, so that ten
    cost little more than one.

    Args:
        T: the final time. `math.inf` needs bbm or a fine `Lattice`, such as the default one.
        xmin: the tip is at this position or beyond. With T = inf, `math.inf` is a tip far ahead.
        alpha: sets `xmin` so that exp[-(xmin - m_T)² / 2γ0v''T] has this value, where m_T is the
            median of a free tip. A smaller alpha is farther ahead.
        tip: the tip is held exactly at this position.
        xmax: the tip is at this position or behind it. This can be combined with `xmin`.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of a model's arguments.

    >>> solver = exact(10, 20)
    >>> mean, sd = solver.ln_n_moments(5)
    >>> mean_error, sd_error = solver.errors.ln_n_moments(5)
    >>> means = [each.ln_mean_n(5) for each in exact([500, 500, 1000], [700, None, 1400])]
    """
    given = {"T": T, "xmin": xmin, "alpha": alpha, "tip": tip, "xmax": xmax}
    lists = {name: list(value) for name, value in given.items() if _is_list(value)}
    lengths = {len(values) for values in lists.values()}
    if len(lengths) > 1:
        sizes = ", ".join(f"{name} has {len(values)}" for name, values in lists.items())
        raise BrwtipError(f"lists are paired item by item, so must have one length; {sizes}")
    questions = [
        Question.of(model=model, **given | {name: values[i] for name, values in lists.items()})
        for i in range(max(lengths, default=1))
    ]
    for question in questions:
        for note in question.notes(()):
            warnings.warn(note, Note, stacklevel=2)
    solvers = solvers_for(questions, is_watched=True)
    return solvers if lists else solvers[0]


def front(T: float, *, model: ModelLike = "lattice") -> Front:
    """Return the exact law of a free tip: its `median`, `mean` and `sd`, and both its tails.

    Args:
        T: the final time. At `math.inf`, positions are measured from the median.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of a model's arguments.

    >>> law = front(10)
    >>> law.median, law.ln_p_below([0, 5]).round(2)
    (10.1, array([-6.92, -3.52]))
    """
    return Front(Question.of(model=model, T=T))


def load(path: str | Path) -> Ensemble:
    """Return the ensemble in a file, after verifying the file's checksum.

    Args:
        path: a shard, a merged file, or a file that `Ensemble.save` wrote.

    >>> sample(10, delta_x=5, n=100).save("free.h5")
    >>> len(load("free.h5"))
    100
    """
    return read_ensemble(user_path(path))


def load_study(study: str | Path) -> StudyResults:
    """Return a study's results: `ensembles`, `tables` and `exact`, each a mapping by name.

    An ensemble is named as its folder is, without the sampler and digest unless they are needed to
    tell two apart. You get the ensembles of the study's last analysis. If there has been none, you
    get all that have been merged. `exact` gives each ensemble's exact values as a dict of arrays,
    from the study's files. A figure or a table of your own gets this same object as its `study`.

    Args:
        study: the study's name, if its folder is in ./results, or else the path of its folder.

    >>> quick = load_study("quick")  # doctest: +SKIP
    >>> quick.ensembles["lattice-T1000-free"].summary(), quick.tables["fits"]  # doctest: +SKIP
    """
    return open_results(user_path(study, "expected the name or the folder of a study"))


def join(ensembles: Iterable[Ensemble]) -> Ensemble:
    """Return one ensemble, joined from several that differ only in their realizations.

    Args:
        ensembles: the parts, in any order. They must have the same seed, and no realization in
            common; `sample(..., first=...)` gives further realizations. The result is a selection
            if any part is one, or if indices are missing between the parts.

    >>> len(join([sample(10, delta_x=5, n=60), sample(10, delta_x=5, n=40, first=60)]))
    100
    """
    return joined(list(ensembles) if isinstance(ensembles, Iterable) else [ensembles])


def trees(
    T: float,
    xmin: float | None = None,
    *,
    delta_x: WindowsLike,
    n: int,
    first: int = 0,
    alpha: float | None = None,
    tip: float | None = None,
    xmax: float | None = None,
    model: ModelLike = "lattice",
    seed: int = 1,
    **options: Any,
) -> Iterator[Tree]:
    """Return an iterator over the family trees of `sample(..., sampler="tree")`.

    Args:
        T: the final time. For bbm it may be `math.inf`; `Tree` says how times are then given.
        xmin: the tip is at this position or beyond. With T = inf, `math.inf` is a tip far ahead.
        delta_x: a tree holds the particles within this distance of the tip. If several distances
            are given, the largest counts.
        n: the number of trees.
        first: the index of the first realization.
        alpha: sets `xmin` so that exp[-(xmin - m_T)² / 2γ0v''T] has this value, where m_T is the
            median of a free tip. A smaller alpha is farther ahead.
        tip: the tip is held exactly at this position.
        xmax: the tip is at this position or behind it. This can be combined with `xmin`.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of a model's arguments.
        seed: the master seed, from which each realization gets random numbers of its own.
        **options: any other keys of an ensemble's `parameters`, so that you can pass all of them.
            For bbm, `keep="all"` gives complete trees, and `rule="published"` biased ones.

    >>> tree = next(trees(10, 20, delta_x=2, n=1))
    >>> 0 <= tree.ancestor_time(range(len(tree.leaves))) <= 10
    True
    """
    options |= {"alpha": alpha, "tip": tip, "xmax": xmax, "model": model, "seed": seed}
    spec = Spec.needing("tree", T=T, xmin=xmin, delta_x=delta_x, **options)
    batches = _checked_batches(spec, n, first)
    algorithm = algorithm_of(spec)
    with watched(spec.label) as activity:
        table = algorithm.build_table(spec, activity.stage("table"))

    def trees_of(batch: range) -> Iterator[Tree]:
        """Sample one batch, and return its trees."""
        with watched(spec.label) as activity:
            rngs = streams(spec, table.question, batch)
            no_ancestor_steps = np.empty(0, int)
            finals = algorithm.sample(spec, table, rngs, activity.stage("trees"), no_ancestor_steps)
        return (final.tree for final in finals if final.tree)

    return (tree for batch in batches for tree in trees_of(batch))


def history(
    T: float,
    xmin: float | None = None,
    *,
    delta_x: WindowsLike,
    index: int = 0,
    times: Iterable[float] | None = None,
    alpha: float | None = None,
    tip: float | None = None,
    xmax: float | None = None,
    model: ModelLike = "lattice",
    seed: int = 1,
    threshold: float | Literal["off"] | None = SAMPLERS["step"].default_threshold,
    rule: Literal["corrected", "published"] = "corrected",
    keep: Literal["tip", "all"] = "tip",
    **options: Any,
) -> History:
    """Return snapshots of the particles in one realization of `sample(..., sampler="step")`.

    Args:
        T: the final time.
        xmin: the tip is at this position or beyond.
        delta_x: particles are kept if a descendant ends within this distance behind `xmin`.
        index: the index of the realization.
        times: the times of the snapshots, each rounded to a step. By default there are 1000 over
            the whole time, and 1000 more in each of its first and last hundredths.
        alpha: sets `xmin` so that exp[-(xmin - m_T)² / 2γ0v''T] has this value, where m_T is the
            median of a free tip. A smaller alpha is farther ahead.
        tip: the tip is held exactly at this position.
        xmax: the tip is at this position or behind it. This can be combined with `xmin`.
        model: "lattice", a `Lattice` or `BRW`, or a mapping of a model's arguments.
        seed: the master seed, from which each realization gets random numbers of its own.
        threshold: the number of particles on a site above which they move by their mean shares.
            "off" or None means that they never do.
        rule: how the tip is conditioned. "published" is the paper's biased rule.
        keep: "all" follows every particle, and not only those that lead into the window.
        **options: any other keys of an ensemble's `parameters`, so that you can pass all of them.

    >>> snapshots = history(10, 20, delta_x=2, times=[5, 10])
    >>> bool(snapshots.position[snapshots.time == 10].max() >= 20)
    True
    """
    options |= {"alpha": alpha, "tip": tip, "xmax": xmax, "model": model, "seed": seed}
    options |= {"threshold": threshold, "rule": rule, "keep": keep}
    spec = Spec.needing("step", T=T, xmin=xmin, delta_x=delta_x, **options)
    (batch,) = _checked_batches(spec, 1, index)
    times = (
        default_snapshot_times(spec.T) if times is None else np.ravel(numbers_in(times, "times"))
    )
    with watched(spec.label) as activity:
        table = build_table(spec, activity.stage("table"))
        activity.stage("replaying")
        return record_history(spec, table, batch.start, times)
