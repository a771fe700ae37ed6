"""Which exact values a study computes, and how they are divided among jobs of the solver.

A *job* here is one `brwtip solve` command, which writes one file in exact/. It is one task of the
study, and need not be a Slurm job. layout.py calls `choose_jobs`, which lists the wanted values,
groups those that can share the solver's work, splits large groups by window, and drops what
`exact_share` does not pay for. The weighted sums of `polymer_beta` have jobs of their own, so
that key changes no other job.

See docs/configuration.md, "The study", and docs/exact.md, "The methods".
"""

import json
from collections import Counter, defaultdict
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

Job = tuple[Request, ...]  # All the requests of a job are about one model.
_LEAST_BUDGET_SECONDS = 60  # Any `exact_share` above 0 pays for this much CPU time.
_JOB_SECONDS = 10  # Windows share a job while their estimated CPU time stays within this.
_MOST_QUESTIONS = 100  # A job gets its questions on its command line, which limits their number.


class _WantedValue(NamedTuple):
    """An exact result for one question and one window: the mean of n, or the law of ln n."""

    question: Question
    size: float  # the window's Δx, in model units
    with_law: bool  # True for the moments and density of ln n, and False for the mean of n
    is_required: bool  # whether the value is computed whatever `exact_share` says
    # The probability of a question's condition is computed along with its narrowest window's mean.
    with_probability: bool = False
    beta: float | None = None  # if given, the value is of the sum of e^(-βd), and not of n


def as_text(job: Job) -> str:
    """Return a job as the JSON text that `brwtip solve` takes on its command line."""
    return json.dumps([request.written() for request in job], separators=(",", ":"))


def _key_of(job: Job) -> str:
    """Return the name of a job's file, without its suffix.

    The name has the question's label (or the kind of model, if there are several questions), the
    range of windows, and a digest.
    """
    first, *others = dict.fromkeys(request.question for request in job)
    sizes = [size for request in job for size in request.delta_x]
    windows = f"-{min(sizes):g}to{max(sizes):g}" if sizes else ""
    digest = digest_of([as_text(job), REVISIONS["table"], REVISIONS["exact"]])
    subject = first.model.kind if others else first.label
    return f"{subject}{windows}-{digest[:8]}"


def _wanted_values(study: Study, beta: float | None = None) -> list[_WantedValue]:
    """Return every mean and law that a study could use, sorted by question and then by window.

    The laws that `log_moments_at` or an entry at T = inf names are required, and so are all the
    means of a question that has such a law. A window that may be beyond the solver's limits is
    wanted only if it is named in one of these ways. With a `beta`, the values are those of the sum
    of e^(-βd), for the entries that ask for it.
    """
    # Each of these maps a question to window sizes.
    means = defaultdict[Question, set[float]](set)
    laws = defaultdict[Question, set[float]](set)
    required_laws = defaultdict[Question, set[float]](set)
    for ensemble in study.planned_with(beta):
        question = ensemble.spec.question
        named = ensemble.log_moments_at
        solvable = [size for size in ensemble.spec.delta_x if is_within_limits(question, size)]
        means[question].update(solvable, named or ())
        laws[question].update(solvable if named is None else named)
        required_laws[question].update(named or ())
    for question, sizes in study.limits_with(beta):
        for wanted in (means, laws, required_laws):
            wanted[question].update(sizes)

    values = []
    for question in sorted(means, key=lambda question: question.digest):
        required = required_laws[question]
        for size in sorted(means[question]):
            mean = _WantedValue(
                question,
                size,
                with_law=False,
                is_required=bool(required),
                with_probability=beta is None and size == min(means[question]),
                beta=beta,
            )
            values.append(mean)
            if size in laws[question]:
                law = _WantedValue(
                    question, size, with_law=True, is_required=size in required, beta=beta
                )
                values.append(law)
    return values


def _job_of(values: Iterable[_WantedValue]) -> Job:
    """Return the job for these values. A question's means are one request, and its laws another.

    The density of a weighted sum is left out, since it can cost far more than all the rest.
    """
    groups = defaultdict[tuple[Question, bool, float | None], list[_WantedValue]](list)
    for value in values:
        groups[value.question, value.with_law, value.beta].append(value)
    return tuple(
        request_for(
            question,
            [value.size for value in group],
            beta=beta,
            ln_p_tail=any(value.with_probability for value in group),
            means=not with_law,
            log_moments=with_law,
            density=with_law and beta is None,
        )
        for (question, with_law, beta), group in groups.items()
    )


def _grouped_by_shared_runs(values: list[_WantedValue]) -> list[list[_WantedValue]]:
    """Return the values, which must be sorted by question, in groups that share the solver's runs.

    The implicit scheme serves most questions of a model at once. Any other question is solved by
    itself. Where the implicit scheme does not apply at all, a question's means come far more
    cheaply than its laws, so the two form separate groups.
    """
    groups = defaultdict[object, list[_WantedValue]](list)
    questions_so_far = Counter[object]()  # by model
    for question, own_values in groupby(values, lambda value: value.question):
        if shares_runs(question) and not likely_needs_untilted_rows(question):
            part = questions_so_far[question.model] // _MOST_QUESTIONS
            questions_so_far[question.model] += 1
            groups[question.model, part] += own_values
        else:
            for value in own_values:
                is_law_by_recursion = value.with_law and not uses_implicit_scheme(question)
                groups[question, is_law_by_recursion].append(value)
    return list(groups.values())


def _split_into_jobs(group: list[_WantedValue]) -> Iterator[list[_WantedValue]]:
    """Yield the parts of a group that each make a job of at most about `_JOB_SECONDS`.

    The values of one window always stay together, however long they take. So do all the means of a
    question to which the implicit scheme does not apply.
    """
    if not (uses_implicit_scheme(group[0].question) or group[0].with_law):
        yield group  # One pass of the recursion gives the means of all windows.
        return
    job: list[_WantedValue] = []
    seconds = 0.0
    by_size = sorted(group, key=lambda value: value.size)
    for _, same_size in groupby(by_size, lambda value: value.size):
        window = list(same_size)
        # An empty job costs just the start of a process, which the windows of a job share.
        window_seconds = cost_of(_job_of(window)).seconds - cost_of(()).seconds
        if job and seconds + window_seconds > _JOB_SECONDS:
            yield job
            job = []
            seconds = 0.0
        job += window
        seconds += window_seconds
    yield job


def _jobs_for_polymers(study: Study) -> Iterator[Job]:
    """Yield the jobs for `polymer_beta`. Weighted sums share no runs, so each question is apart."""
    for beta in study.polymer_betas:
        for _, values in groupby(_wanted_values(study, beta), lambda value: value.question):
            for group in _grouped_by_shared_runs(list(values)):
                yield from map(_job_of, _split_into_jobs(group))


def _jobs_for_figures(study: Study, figure_specs: Collection[FigureSpec]) -> list[Job]:
    """Return the jobs for figures' `solves` and `requests`, one for each distinct request."""
    requests = [
        request_for(ensemble.spec.question, (), **figure_spec.solves)
        for ensemble in study.planned
        for figure_spec in figure_specs
        if figure_spec.solves and figure_spec.requirement.accepts(ensemble)
    ]
    requests += [each for figure_spec in figure_specs for each in figure_spec.requests(study)]
    return [(request,) for request in dict.fromkeys(requests)]


def _jobs_within_share(
    groups: list[list[_WantedValue]], share: float, sampling_seconds: float
) -> Iterator[Job]:
    """Yield a job for each group that `share` pays for, and for the required values of the others.

    `share` is the fraction of the CPU time that exact values may take, and is below 1. The cheapest
    groups are taken first. A group whose values are all required uses none of the budget.
    """
    # The share is of the total time, so budget / (budget + sampling_seconds) = share.
    budget = max(sampling_seconds * share / (1 - share), _LEAST_BUDGET_SECONDS) if share else 0
    jobs = [_job_of(group) for group in groups]
    # The key settles ties, so that the order of the entries has no say.
    priced = [
        (cost_of(job).seconds, _key_of(job), group) for job, group in zip(jobs, groups, strict=True)
    ]
    for seconds, _, group in sorted(priced, key=lambda each: each[:2]):
        required = [value for value in group if value.is_required]
        if required != group and seconds <= budget:
            budget -= seconds
            yield _job_of(group)
        elif required:
            yield _job_of(required)


def choose_jobs(
    study: Study, figure_specs: Collection[FigureSpec], sampling_seconds: float
) -> dict[str, Job]:
    """Return the solver's jobs for a study and its figures, by the names of their files.

    `sampling_seconds` is the estimated CPU time of all the sampling. Estimates of time decide which
    values the study gets only if its `exact_share` is below 1.
    """
    sharing_runs = _grouped_by_shared_runs(_wanted_values(study))
    groups = [part for group in sharing_runs for part in _split_into_jobs(group)]
    jobs: Iterable[Job] = map(_job_of, groups)
    if study.exact_share < 1:
        jobs = _jobs_within_share(groups, study.exact_share, sampling_seconds)
    every_job = (*_jobs_for_figures(study, figure_specs), *jobs, *_jobs_for_polymers(study))
    return {_key_of(job): job for job in every_job}
