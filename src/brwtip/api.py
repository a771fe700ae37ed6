"""The functions for notebooks and scripts."""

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
from brwtip.run.batches import missing_batches
from brwtip.run.measuring.measure import Function, measure_from
from brwtip.run.measuring.realization import Realization
from brwtip.run.sampling import Sampling
from brwtip.run.workers import worker_count
from brwtip.samplers.genealogy import Tree
from brwtip.samplers.history import History, record_history, usual_times
from brwtip.samplers.streams import streams
from brwtip.samplers.tree import sample_tree
from brwtip.solver.exact import Exact, solvers_for
from brwtip.solver.front import Front
from brwtip.storage.ensembles import warn_of_replay
from brwtip.storage.merge import stacked
from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError, Note
from brwtip.support.progress import watched
from brwtip.support.validation import Checked, Count, Index, numbers_in, user_path

__all__ = ["BBM", "BRW", "Ensemble", "Lattice", "Realization"]
WindowsLike = Sequence[float] | Floats | float
OneOrList = Sequence[float | None] | Floats | float | None
ModelLike = Model | Mapping[str, Any] | str


class _Indices(Checked):
    n: Count
    first: Index


def _batches(spec: Spec, n: int, first: int, workers: int = 1) -> list[range]:
    """Called by a public function, whose caller the warnings point to."""
    asked, size = _Indices(n=n, first=first), default_batch_size(spec)
    shard_cost(spec, asked.n, workers, size).check("this sample")
    warn_of_replay(spec, stacklevel=3)
    for note in spec.notes(spec.delta_x):
        warnings.warn(note, Note, stacklevel=3)
    return missing_batches(range(asked.first, asked.first + asked.n), [], workers, size)


def _warn_of_order(given: Any, spec: Spec) -> None:
    try:
        sizes = tuple(np.array(given, float, ndmin=1))
    except (TypeError, ValueError):  # it holds a range, which rises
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
    """Sample realizations of the tip, the same ones as `brwtip sample` and a study give.

    Args:
        T: the final time.
        xmin: the tip is at this position or beyond. Without any condition it is free; and if
            particles can die, some are alive at T.
        delta_x: the sizes of the windows behind the tip in which particles are counted. The
            ensemble has them sorted.
        n: the number of realizations.
        first: the index of the first one. Other indices are other, independent realizations.
        alpha: puts `xmin` where the front's Gaussian factor has fallen to this.
        tip: the tip is exactly at this position.
        xmax: the tip is at this position or behind it; alone, or with `xmin`.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of one's arguments.
        seed: the master seed.
        sampler: "leap" is fast, "step" is the reference, and "tree" also follows ancestry. The
            default is "leap", or with a warning "step" where that cannot serve.
        threshold: the crowd at which mean field starts. The default is 100 for leap and 1e6 for
            step, where "off" or None means never.
        rule: "published" is the paper's biased rule, for the step sampler.
        keep: "all" makes complete realizations, with the step sampler.
        leaders: the number of leading positions to keep, in the column "leaders".
        beta: the tree sampler draws a pair of particles with weight exp(beta x).
        measure: a function from one `Realization` to a mapping of numbers or arrays, each of which
            becomes a column. Or the path of a file that defines `measure`, and may define `times`.
        times: when `measure` is to see the tip's ancestor. A negative time counts back from T.
        workers: the number of cores to use, or -1 for all. It changes no value.
        **options: there are no others; a misspelt name is refused with a suggestion.

    >>> ensemble = sample(10, 20, delta_x=[2, 5], n=100)
    >>> ensemble.log_n.shape
    (100, 2)
    """
    options |= {"alpha": alpha, "tip": tip, "xmax": xmax, "model": model, "seed": seed}
    options |= {} if sampler is None else {"sampler": sampler}
    options |= {"rule": rule, "keep": keep, "leaders": leaders, "beta": beta}
    if not (isinstance(threshold, str) and threshold == "default"):
        options["threshold"] = threshold
    spec = Spec.of(T=T, xmin=xmin, delta_x=delta_x, **options)
    sampling = Sampling(spec, measure_from(measure, times, spec), worker_count(workers))
    batches, start = _batches(spec, n, first, sampling.workers), time.process_time()
    _warn_of_order(delta_x, spec)
    for note in sampling.measure.notes if sampling.measure else ():
        warnings.warn(note, Note, stacklevel=2)
    with watched(spec.label) as activity:
        table = build_table(spec, activity.stage("table"))
        seconds = time.process_time() - start
        done = list(sampling.batches(table, batches, activity.stage("sampling")))
    if sampling.measure and callable(measure):
        sampling.measure.outlive_calls()
    done.sort(key=lambda part: part.indices.start)
    seconds += sum(part.cpu_seconds for part in done)
    header = sampling.header(table, range(batches[0].start, batches[-1].stop), seconds)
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
    """The exact solver: values without sampling, each computed when its method is called.

    Lists in place of T or the condition give a list of solvers, one for each place in them, where
    None is no condition. These share their work, so that ten cost little more than one.

    Args:
        T: the final time. `math.inf` needs bbm or a fine `Lattice`, such as the default one.
        xmin: the tip is at this position or beyond. With T = inf, `math.inf` is a tip far ahead.
        alpha: puts `xmin` where the front's Gaussian factor has fallen to this.
        tip: the tip is exactly at this position.
        xmax: the tip is at this position or behind it; alone, or with `xmin`.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of one's arguments.

    >>> solver = exact(10, 20)
    >>> mean, sd = solver.ln_n_moments(5)
    >>> mean_error, sd_error = solver.errors.ln_n_moments(5)
    >>> means = [each.ln_mean_n(5) for each in exact([500, 500, 1000], [700, None, 1400])]
    """
    given = {"T": T, "xmin": xmin, "alpha": alpha, "tip": tip, "xmax": xmax}
    lists = {name: list(value) for name, value in given.items() if _is_list(value)}
    if len(lengths := set(map(len, lists.values()))) > 1:
        sizes = ", ".join(f"{name} has {len(values)}" for name, values in lists.items())
        raise BrwtipError(f"lists go together place by place, so need one length; {sizes}")
    questions = [
        Question.of(model=model, **given | {name: values[i] for name, values in lists.items()})
        for i in range(max(lengths, default=1))
    ]
    for note in (note for question in questions for note in question.notes(())):
        warnings.warn(note, Note, stacklevel=2)
    solvers = solvers_for(questions, is_watched=True)
    return solvers if lists else solvers[0]


def front(T: float, *, model: ModelLike = "lattice") -> Front:
    """The law of a free tip: its `median`, `mean` and `sd`, and both its tails. All are exact.

    Args:
        T: the final time. At `math.inf`, positions are measured from the median.
        model: "lattice", "bbm", a `Lattice`, `BBM` or `BRW`, or a mapping of one's arguments.

    >>> law = front(10)
    >>> law.median, law.ln_p_below([0, 5]).round(2)
    (10.1, array([-6.92, -3.52]))
    """
    return Front(Question.of(model=model, T=T))


def load(path: str | Path) -> Ensemble:
    """Read an ensemble, after its checksum is verified.

    Args:
        path: a shard, a merged file, or one that `Ensemble.save` wrote.

    >>> sample(10, delta_x=5, n=100).save("free.h5")
    >>> len(load("free.h5"))
    100
    """
    return read_ensemble(user_path(path))


def load_study(study: str | Path) -> StudyResults:
    """Open a study's results: `ensembles` and `tables`, each a mapping by name.

    An ensemble is named as its folder is, without the sampler and digest unless they are needed to
    tell two apart. The ensembles are those of the last analysis; before one, all that are merged.

    Args:
        study: its name, if its folder is in ./results; or the path of that folder.

    >>> quick = load_study("quick")  # doctest: +SKIP
    >>> quick.ensembles["lattice-T1000-free"].summary(), quick.tables["fits"]  # doctest: +SKIP
    """
    return open_results(user_path(study, "expected the name or the folder of a study"))


def join(ensembles: Iterable[Ensemble]) -> Ensemble:
    """One ensemble from several that differ only in their realizations.

    Args:
        ensembles: of one seed, in any order. No realization may be there twice: `first` gives
            further ones. If one is a selection, or they leave a gap in the indices, the result is
            a selection.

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
    """The family trees behind `sample(..., sampler="tree")`, one at a time.

    Args:
        T: the final time.
        xmin: the tip is at this position or beyond.
        delta_x: a tree holds the particles within this distance of the tip, or the largest such.
        n: the number of trees.
        first: the index of the first one.
        alpha: puts `xmin` where the front's Gaussian factor has fallen to this.
        tip: the tip is exactly at this position.
        xmax: the tip is at this position or behind it; alone, or with `xmin`.
        model: "lattice", a `Lattice` or `BRW`, or a mapping of one's arguments.
        seed: the master seed.
        **options: the rest of an ensemble's `parameters`, so that those can be passed whole.

    >>> tree = next(trees(10, 20, delta_x=2, n=1))
    >>> 0 <= tree.ancestor_time(range(len(tree.leaves))) <= 10
    True
    """
    options |= {"alpha": alpha, "tip": tip, "xmax": xmax, "model": model, "seed": seed}
    spec = Spec.needing("tree", T=T, xmin=xmin, delta_x=delta_x, **options)
    batches = _batches(spec, n, first)
    with watched(spec.label) as activity:
        table = build_table(spec, activity.stage("table"))

    def grown(batch: range) -> Iterator[Tree]:
        with watched(spec.label) as activity:
            rngs, no_steps = streams(spec, table, batch), np.empty(0, int)
            finals = sample_tree(spec, table, rngs, activity.stage("trees"), no_steps)
        return (final.tree for final in finals if final.tree)

    return (tree for batch in batches for tree in grown(batch))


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
    """Snapshots of one realization of `sample(..., sampler="step")`.

    Args:
        T: the final time.
        xmin: the tip is at this position or beyond.
        delta_x: particles are kept if a descendant ends within this distance behind `xmin`.
        index: of the realization.
        times: of the snapshots, each rounded to a step. By default 1000 of them, and 1000 more in
            each of the first and last hundredths.
        alpha: puts `xmin` where the front's Gaussian factor has fallen to this.
        tip: the tip is exactly at this position.
        xmax: the tip is at this position or behind it; alone, or with `xmin`.
        model: "lattice", a `Lattice` or `BRW`, or a mapping of one's arguments.
        seed: the master seed.
        threshold: particles on a site above which mean field starts; "off" or None means never.
        rule: "published" is the paper's biased rule.
        keep: "all" makes a complete realization.
        **options: the rest of an ensemble's `parameters`, so that those can be passed whole.

    >>> snapshots = history(10, 20, delta_x=2, times=[5, 10])
    >>> bool(snapshots.position[snapshots.time == 10].max() >= 20)
    True
    """
    options |= {"alpha": alpha, "tip": tip, "xmax": xmax, "model": model, "seed": seed}
    options |= {"threshold": threshold, "rule": rule, "keep": keep}
    spec = Spec.needing("step", T=T, xmin=xmin, delta_x=delta_x, **options)
    ((index,),) = _batches(spec, 1, index)
    times = usual_times(spec.T) if times is None else np.ravel(numbers_in(times, "times"))
    with watched(spec.label) as activity:
        table = build_table(spec, activity.stage("table"))
        activity.stage("replaying")
        return record_history(spec, table, index, times)
