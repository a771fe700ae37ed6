"""Which exact values a study computes, and in which jobs."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from brwtip.problem.cost import likely_needs_untilted_rows
from brwtip.problem.question import REVISIONS, Question
from brwtip.solver.applicability import is_within_limits, shares_runs, uses_implicit_scheme
from brwtip.solver.exact import request_for
from brwtip.solver.request import Request, cost_of
from brwtip.study.config import Study
from brwtip.study.figure_specs import FigureSpec
from brwtip.support.validation import digest_of

Job = tuple[Request, ...]  # for one model
_ALWAYS_AFFORDED = 60  # seconds
_JOB_SECONDS = 10  # windows share a job up to this
_MOST_QUESTIONS = 100  # in a job, which gets them on its command line


class _Wish(NamedTuple):
    """The mean of n in one window, and perhaps its whole law."""

    question: Question
    size: float
    with_law: bool
    is_required: bool
    is_first: bool = False  # of its question, whose probability goes with it


def as_text(job: Job) -> str:
    """For its command line."""
    return json.dumps([request.written() for request in job], separators=(",", ":"))


def _key_of(job: Job) -> str:
    first, *others = dict.fromkeys(request.question for request in job)
    sizes = [size for request in job for size in request.delta_x]
    windows = f"-{min(sizes):g}to{max(sizes):g}" if sizes else ""
    digest = digest_of([as_text(job), REVISIONS["table"], REVISIONS["exact"]])
    return f"{first.model.kind if others else first.label}{windows}-{digest[:8]}"


def _wishes(study: Study) -> list[_Wish]:
    """What the configuration names is required, with the means that go with it."""
    means, laws, named = (defaultdict[Question, set[float]](set) for _ in range(3))
    for ensemble in study.planned:
        question, chosen = ensemble.spec.question, ensemble.log_moments_at
        reachable = [size for size in ensemble.spec.delta_x if is_within_limits(question, size)]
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
            _Wish(question, size, False, bool(named[question]), size == min(means[question])),
            *[_Wish(question, size, True, size in named[question])] * (size in laws[question]),
        ]
    ]


def _job_of(wishes: Iterable[_Wish]) -> Job:
    groups = defaultdict[tuple[Question, bool], list[_Wish]](list)
    for wish in wishes:
        groups[wish.question, wish.with_law].append(wish)
    return tuple(
        request_for(
            question,
            [wish.size for wish in group],
            ln_p_tail=any(wish.is_first for wish in group),
            means=not with_law,
            log_moments=with_law,
            density=with_law,
        )
        for (question, with_law), group in groups.items()
    )


def _sharing_runs(wishes: list[_Wish]) -> list[list[_Wish]]:
    """The implicit scheme serves all the questions of a model at once. The recursion serves one,
    and its means come far more cheaply than its laws."""
    groups = defaultdict[object, list[_Wish]](list)
    places = defaultdict[object, list[Question]](list)
    for question, own in groupby(wishes, lambda wish: wish.question):
        if shares_runs(question) and not likely_needs_untilted_rows(question):
            places[question.model].append(question)
            groups[question.model, (len(places[question.model]) - 1) // _MOST_QUESTIONS] += own
        else:
            for wish in own:
                groups[question, wish.with_law and not uses_implicit_scheme(question)].append(wish)
    return list(groups.values())


def _in_jobs(group: list[_Wish]) -> Iterator[list[_Wish]]:
    if not (uses_implicit_scheme(group[0].question) or group[0].with_law):
        yield group  # one pass of the recursion gives the means of all windows
        return
    job, seconds = list[_Wish](), 0.0
    for _, same in groupby(sorted(group, key=lambda wish: wish.size), lambda wish: wish.size):
        window = list(same)
        more = cost_of(_job_of(window)).seconds - cost_of(()).seconds
        if job and seconds + more > _JOB_SECONDS:
            yield job
            job, seconds = [], 0.0
        job, seconds = job + window, seconds + more
    yield job


def _for_figures(study: Study, figure_specs: Collection[FigureSpec]) -> list[Job]:
    requests = (
        request_for(ensemble.spec.question, (), **figure_spec.solves)
        for ensemble in study.planned
        for figure_spec in figure_specs
        if figure_spec.solves and figure_spec.requirement.accepts(ensemble)
    )
    return [(request,) for request in dict.fromkeys(requests)]


def _within_share(
    groups: list[list[_Wish]], share: float, sampling_seconds: float
) -> Iterator[Job]:
    """All that is required; and of the rest, the cheapest jobs that the share pays for."""
    budget = max(sampling_seconds * share / (1 - share), _ALWAYS_AFFORDED) if share else 0
    offers = [(cost_of(job := _job_of(group)).seconds, _key_of(job), group) for group in groups]
    for seconds, _, group in sorted(offers, key=lambda offer: offer[:2]):
        required = [wish for wish in group if wish.is_required]
        if required != group and seconds <= budget:
            budget -= seconds
            yield _job_of(group)
        elif required:
            yield _job_of(required)


def choose_jobs(
    study: Study, figure_specs: Collection[FigureSpec], sampling_seconds: float
) -> dict[str, Job]:
    """By key. Estimates of time decide which values a study has only if `exact_share` is set."""
    groups = [job for group in _sharing_runs(_wishes(study)) for job in _in_jobs(group)]
    jobs: Iterable[Job] = map(_job_of, groups)
    if study.exact_share < 1:
        jobs = _within_share(groups, study.exact_share, sampling_seconds)
    return {_key_of(job): job for job in (*_for_figures(study, figure_specs), *jobs)}
