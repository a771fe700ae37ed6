"""Which exact values a study computes, and in which jobs."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from brwtip.checked import digest_of
from brwtip.cost import Cost
from brwtip.physics.problem import REVISIONS, Question
from brwtip.solver.reach import is_within_reach, reach_of
from brwtip.solver.request import Request, cost_of
from brwtip.study.config import Study
from brwtip.study.exhibits import Exhibit

_GAP_RANKS = 6
_ALWAYS_AFFORDED = 60  # seconds
_JOB_SECONDS = 10  # windows share a job up to this
_MOST_QUESTIONS = 100  # in a job, which gets them on its command line


class _Wish(NamedTuple):
    """The mean of n in one window, and perhaps its whole law."""

    question: Question
    size: float
    with_law: bool
    is_required: bool


class Solve:
    """One job of the exact solver. Its requests are for one model."""

    def __init__(self, requests: Iterable[Request]) -> None:
        self.requests = tuple(requests)

    @cached_property
    def text(self) -> str:
        return json.dumps([request.written() for request in self.requests], separators=(",", ":"))

    @cached_property
    def key(self) -> str:
        first, *others = dict.fromkeys(request.question for request in self.requests)
        sizes = [size for request in self.requests for size in request.delta_x]
        windows = f"-{min(sizes):g}to{max(sizes):g}" if sizes else ""
        digest = digest_of([self.text, REVISIONS["table"], REVISIONS["exact"]])
        return f"{first.model.kind if others else first.label}{windows}-{digest[:8]}"

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.requests)


def _wishes(study: Study) -> list[_Wish]:
    """What the configuration names is required, with the means that go with it."""
    means, laws, named = (defaultdict[Question, set[float]](set) for _ in range(3))
    for ensemble in study.planned:
        question, chosen = ensemble.spec.question, ensemble.log_moments_at
        reachable = [size for size in ensemble.spec.delta_x if is_within_reach(question, size)]
        means[question].update(reachable, chosen or ())
        laws[question].update(reachable if chosen is None else chosen)
        named[question].update(chosen or ())
    for question, sizes in study.limits:
        means[question] = laws[question] = named[question] = set(sizes)
    return [
        wish
        for question in sorted(means, key=lambda question: question.digest)
        for size in sorted(means[question])
        for wish in [
            _Wish(question, size, False, bool(named[question])),
            *[_Wish(question, size, True, size in named[question])] * (size in laws[question]),
        ]
    ]


def _solve_of(wishes: Iterable[_Wish], first_windows: dict[Question, float]) -> Solve:
    """The probability of the condition goes with a question's first mean."""
    sizes = defaultdict[tuple[Question, bool], list[float]](list)
    for wish in wishes:
        sizes[wish.question, wish.with_law].append(wish.size)
    return Solve(
        Request(
            question,
            tuple(windows),
            ln_p_tail=not with_law and first_windows[question] in windows,
            means=not with_law,
            log_moments=with_law,
            density=with_law,
        )
        for (question, with_law), windows in sizes.items()
    )


def _sharing_runs(wishes: list[_Wish]) -> list[list[_Wish]]:
    """The implicit scheme serves all the questions of a model at once. The recursion serves one,
    and its means come far more cheaply than its laws."""
    groups, places = (
        defaultdict[object, list[_Wish]](list),
        defaultdict[object, list[Question]](list),
    )
    for question, own in groupby(wishes, lambda wish: wish.question):
        if reach_of(question).shares_runs:
            places[question.model].append(question)
            groups[question.model, (len(places[question.model]) - 1) // _MOST_QUESTIONS] += own
        else:
            for wish in own:
                groups[question, wish.with_law and not reach_of(question).is_smooth].append(wish)
    return list(groups.values())


def _in_jobs(group: list[_Wish]) -> Iterator[list[_Wish]]:
    if not (reach_of(group[0].question).is_smooth or group[0].with_law):
        yield group  # one pass of the recursion gives the means of all windows
        return
    job, seconds = list[_Wish](), 0.0
    for _, same in groupby(sorted(group, key=lambda wish: wish.size), lambda wish: wish.size):
        window = list(same)
        more = _solve_of(window, defaultdict(lambda: -1.0)).cost.seconds - cost_of(()).seconds
        if job and seconds + more > _JOB_SECONDS:
            yield job
            job, seconds = [], 0.0
        job, seconds = job + window, seconds + more
    yield job


def _for_figures(study: Study, exhibits: Collection[Exhibit]) -> list[Solve]:
    requests = []
    for ensemble in study.planned:
        names = {name for each in exhibits if each.need.accepts(ensemble) for name in each.solves}
        if "gaps" in names:
            requests.append(Request(ensemble.spec.question, gaps=_GAP_RANKS))
        if "ancestor" in names or ensemble.spec.sampler == "tree":
            requests.append(Request(ensemble.spec.question, ancestor=True))
    return [Solve([request]) for request in dict.fromkeys(requests)]


def choose_solves(
    study: Study, exhibits: Collection[Exhibit], sampling_seconds: float
) -> list[Solve]:
    """All that is required; and of the rest, the cheapest jobs that `exact_share` pays for."""
    wishes, share = _wishes(study), study.exact_share
    first_windows = {wish.question: wish.size for wish in reversed(wishes)}
    budget = sampling_seconds * share / (1 - share) if share < 1 else float("inf")
    budget = max(budget, _ALWAYS_AFFORDED) if share else 0
    jobs = [job for group in _sharing_runs(wishes) for job in _in_jobs(group)]
    offers = [(_solve_of(job, first_windows), job) for job in jobs]
    chosen = _for_figures(study, exhibits)
    for solve, job in sorted(offers, key=lambda offer: (offer[0].cost.seconds, offer[0].key)):
        required = [wish for wish in job if wish.is_required]
        if required == job:
            chosen.append(solve)
        elif solve.cost.seconds <= budget:
            chosen.append(solve)
            budget -= solve.cost.seconds
        elif required:
            chosen.append(_solve_of(required, first_windows))
    return chosen
