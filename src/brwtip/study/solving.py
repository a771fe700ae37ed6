"""Which exact values a study computes, within its share of CPU time."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from brwtip.checked import digest_of
from brwtip.cost import Cost
from brwtip.physics.problem import REVISIONS, Question
from brwtip.solver.cost import ancestor_cost, gaps_cost, law_cost, mean_cost
from brwtip.solver.reach import is_within_reach
from brwtip.study.config import Study
from brwtip.study.exhibits import Exhibit

EXACT_GAP_RANKS = 6
_MARGIN = 0.9  # estimates are rough, and the share is a ceiling
_QUICK_SECONDS = 60  # means that take less are not held to the share
_JOB_SECONDS = 40  # windows share a job up to this
_FREE_HANDICAP = 8


class Solve(NamedTuple):
    """One run of the exact solver."""

    problem: Question
    quantity: str  # mean, law (of ln n), gaps or ancestor
    delta_x: tuple[float, ...] = ()

    @property
    def key(self) -> str:
        digest = digest_of([self.problem.digest, self.delta_x, REVISIONS["exact"]])
        window = f"{self.delta_x[0]:g}" if self.quantity == "law" else ""
        return f"{self.problem.label}-{self.quantity}{window}-{digest[:8]}"

    @property
    def cost(self) -> Cost:
        if self.quantity == "law":
            return law_cost(self.problem, self.delta_x)
        if self.quantity == "mean":
            return mean_cost(self.problem, self.delta_x)
        return (gaps_cost if self.quantity == "gaps" else ancestor_cost)(self.problem)


def _laws(question: Question, sizes: Iterable[float]) -> Iterator[Solve]:
    job = Solve(question, "law")
    for size in sorted(sizes):
        longer = job._replace(delta_x=(*job.delta_x, size))
        if job.delta_x and longer.cost.seconds > _JOB_SECONDS:
            yield job
            longer = job._replace(delta_x=(size,))
        job = longer
    if job.delta_x:
        yield job


def _by_worth(solves: Iterable[Solve]) -> list[Solve]:
    """Cheapest first, favouring conditioned tips, and whatever the order of the entries."""

    def rank(solve: Solve) -> tuple[float, str]:
        return solve.cost.seconds * (1 if solve.problem.conditioned else _FREE_HANDICAP), solve.key

    return sorted(solves, key=rank)


def choose_solves(
    study: Study, exhibits: Collection[Exhibit], sampling_seconds: float
) -> dict[Solve, Solve | None]:
    """Each run, with the run of means that it needs, if any.

    What the configuration names is always computed. Then come the means, the law of ln n at the
    shown windows, and the law at the others.
    """
    windows: dict[Question, set[float]] = {}
    named: dict[Question, set[float]] = {}
    shown: dict[Question, set[float]] = {}
    others = []
    for ensemble in study.planned:
        spec, question, chosen_sizes = (
            ensemble.spec,
            ensemble.spec.question,
            ensemble.log_moments_at,
        )
        reachable = [size for size in spec.delta_x if is_within_reach(question, size)]
        windows.setdefault(question, set()).update(reachable, chosen_sizes or ())
        named.setdefault(question, set()).update(chosen_sizes or ())
        if chosen_sizes is None:
            wanted = set(study.shown.delta_x) & set(reachable) or reachable[-1:]
            shown.setdefault(question, set()).update(wanted)
        for exhibit in exhibits:
            if exhibit.need.accepts(ensemble):
                others += [Solve(question, quantity) for quantity in exhibit.solves]
        if spec.sampler == "tree":
            others.append(Solve(question, "ancestor"))
    for question, sizes in study.limits:
        windows[question] = named[question] = set(sizes)

    means = {q: Solve(q, "mean", tuple(sorted(sizes))) for q, sizes in windows.items() if sizes}
    required = [*others, *(job for q in named for job in _laws(q, named[q]))]
    if study.exact_share:
        required += [mean for mean in means.values() if mean.cost.seconds < _QUICK_SECONDS]
    optional = [
        *_by_worth(means.values()),
        *_by_worth(job for q in shown for job in _laws(q, shown[q] - named[q])),
        *_by_worth(job for q in shown for job in _laws(q, windows[q] - shown[q] - named[q])),
    ]

    share = study.exact_share
    budget = _MARGIN * sampling_seconds * share / (1 - share) if share < 1 else float("inf")
    chosen: dict[Solve, Solve | None] = {}
    for solve in [*required, *optional]:
        mean = means[solve.problem] if solve.quantity == "law" else None
        extra = sum(s.cost.seconds for s in (solve, mean) if s and s not in chosen)
        if solve in required or extra <= budget:
            budget -= 0 if solve.problem.is_limit else extra
            chosen |= {mean: None, solve: mean} if mean else {solve: None}
    return chosen
