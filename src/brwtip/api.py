"""The functions for notebooks and scripts."""

import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from brwtip.checked import Checked, Count, Index
from brwtip.cost import default_batch_size, shard_cost
from brwtip.errors import BrwtipError
from brwtip.fkpp.table import build_table, silent
from brwtip.physics.models import BBM, BRW, Lattice
from brwtip.physics.problem import Question
from brwtip.physics.spec import Spec
from brwtip.run.batches import missing_batches
from brwtip.samplers.batch import sample_batch
from brwtip.samplers.genealogy import Tree
from brwtip.samplers.history import History, record_history, usual_times
from brwtip.samplers.streams import streams
from brwtip.samplers.tree import grow_trees
from brwtip.solver.cost import mean_cost
from brwtip.solver.exact import Exact
from brwtip.solver.reach import check_question
from brwtip.store.container import provenance
from brwtip.store.ensembles import Ensemble, Header, load_ensemble
from brwtip.store.replays import warn_of_replay

Windows = Sequence[float] | float


class _Indices(Checked):
    n: Count
    first: Index


def _batches(spec: Spec, n: int, first: int) -> list[range]:
    asked, size = _Indices(n=n, first=first), default_batch_size(spec)
    shard_cost(spec, asked.n, 1, size).check("this sample")
    warn_of_replay(spec, stacklevel=3)
    return missing_batches(range(asked.first, asked.first + asked.n), [], 1, size)


def _spec_for(sampler: str, /, **settings: Any) -> Spec:
    if settings.setdefault("sampler", sampler) != sampler:
        raise BrwtipError(f"this needs the {sampler} sampler, not {settings['sampler']}")
    return Spec(**settings)


def sample(
    T: float, xmin: float | None = None, *, delta_x: Windows, n: int, first: int = 0, **options: Any
) -> Ensemble:
    """Realizations `first` to `first + n - 1`, the same as `brwtip sample` gives.

    Options are seed, alpha, model, sampler, threshold, rule, keep, leaders and beta.
    """
    spec = Spec.of(T=T, xmin=xmin, delta_x=delta_x, **options)
    batches, start = _batches(spec, n, first), time.process_time()
    table = build_table(spec)
    parts = [sample_batch(spec, table, indices) for indices in batches]
    indices = range(batches[0].start, batches[-1].stop)
    origin = provenance(time.process_time() - start)
    header = Header(spec, spec.digest, table.problem.least, indices, origin)
    return Ensemble(header, {name: np.concatenate([p[name] for p in parts]) for name in parts[0]})


def load(path: str | Path) -> Ensemble:
    """A shard or a merged ensemble, after its checksum is verified."""
    return load_ensemble(Path(path))


def exact(
    T: float,
    xmin: float | None = None,
    *,
    alpha: float | None = None,
    tip: float | None = None,
    model: Lattice | BBM | BRW | dict[str, Any] | str = "lattice",
) -> Exact:
    """The exact solver: values without sampling, each computed when its method is called.

    The tip at time `T` is at or beyond `xmin`; or beyond the point that `alpha` sets; or free.
    `exact(inf)` is the free tip as T → ∞, and `exact(inf, inf)` the tip far ahead of the front;
    both need bbm or a fine lattice, such as the default one.

    >>> far = exact(math.inf, math.inf, model="bbm")
    >>> mean, sd = far.ln_n_moments(30)
    >>> mean_error, sd_error = far.errors.ln_n_moments(30)
    """
    question = Question.of(model=model, T=T, xmin=xmin, alpha=alpha, tip=tip)
    check_question(question)
    mean_cost(question).check("these exact values")
    return Exact(question)


def trees(
    T: float, xmin: float | None = None, *, delta_x: Windows, n: int, first: int = 0, **options: Any
) -> Iterator[Tree]:
    """The family trees behind `sample(..., sampler="tree")`, one at a time."""
    spec = _spec_for("tree", T=T, xmin=xmin, delta_x=delta_x, **options)
    batches, table = _batches(spec, n, first), build_table(spec)
    grown = (grow_trees(spec, table, streams(spec, table, batch), silent) for batch in batches)
    return (tree for batch in grown for tree in batch)


def history(
    T: float,
    xmin: float | None = None,
    *,
    delta_x: Windows,
    index: int = 0,
    times: Iterable[float] | None = None,
    **options: Any,
) -> History:
    """Snapshots of one realization of `sample(..., sampler="step")`.

    By default at 1000 times, and at 1000 more in each of the first and last hundredths.
    """
    spec = _spec_for("step", T=T, xmin=xmin, delta_x=delta_x, **options)
    ((index,),) = _batches(spec, 1, index)
    if times is None:
        times = usual_times(spec.T)
    return record_history(spec, build_table(spec), index, times)
