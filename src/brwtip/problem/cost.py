"""Estimates of time, memory and disk, fitted to `brwtip benchmark` on a 3 GHz AVX2 core."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.support.errors import BrwtipError

STARTUP_SECONDS = 1.5
MAX_CORE_HOURS = 10_000
MAX_MEMORY_MB = 16_000
LEAPS_PER_SLAB = 256  # rows of a table that a sampler walks through at a time
BASE_MEMORY_MB = 260


@dataclass(frozen=True)
class Cost:
    seconds: float  # of CPU, over all ranks
    memory_mb: float  # of one rank
    disk_mb: float

    def times(self, jobs: int) -> "Cost":
        return Cost(jobs * self.seconds, self.memory_mb, jobs * self.disk_mb)

    def check(self, what: str, max_core_hours: float = MAX_CORE_HOURS) -> None:
        if self.seconds / 3600 > max_core_hours or self.memory_mb > MAX_MEMORY_MB:
            raise BrwtipError(
                f"{what} would take about {self.seconds / 3600:,.3g} core-hours and "
                f"{self.memory_mb / 1000:,.3g} GB a process; the limits are "
                f"{max_core_hours:,g} core-hours and {MAX_MEMORY_MB / 1000:g} GB"
            )


COMPILING = Cost(seconds=20, memory_mb=500, disk_mb=0.01)


def total(costs: Iterable[Cost]) -> Cost:
    costs = list(costs)
    return Cost(
        seconds=sum(cost.seconds for cost in costs),
        memory_mb=max((cost.memory_mb for cost in costs), default=0),
        disk_mb=sum(cost.disk_mb for cost in costs),
    )


def leaps_per_checkpoint(leaps: int) -> int:
    """Near √leaps for a long table, whose checkpoints and replay then take the least memory."""
    return LEAPS_PER_SLAB * max(math.isqrt(leaps) // LEAPS_PER_SLAB, 1)


def _leaps(question: Question) -> int:
    walk = question.walk
    speed = question.speed - 0.5 / question.steps
    tilt = walk.saddle_tilt(speed) if walk.has_front else walk.typical_tilt
    return math.ceil(question.steps / walk.leap_length(tilt))


def _sigma(question: Question) -> float:
    """Of a path over the whole time, in sites."""
    return math.sqrt(question.walk.variance(question.walk.typical_tilt) * question.steps)


def row_sites(question: Question) -> float:
    walk, half = question.walk, 3 * _sigma(question)
    ahead = (question.speed - walk.drift(walk.typical_tilt)) * question.steps
    window = half + min(ahead / 2, half) + 100 / walk.typical_tilt
    return min(window, 2 * walk.max_displacement(question.steps, walk.typical_tilt) + 300)


def likely_needs_untilted_rows(question: Question) -> bool:
    """Whether it is likely to need rows without a tilt."""
    return not question.walk.has_front or question.lag > 10


def untilted_cost(question: Question) -> Cost:
    """Of going through those rows once. Memory is for a stretch of them, as a sampler holds it."""
    walk, steps = question.walk, question.steps
    lag = max(walk.drift(walk.typical_tilt) - walk.drift(0), 0) * steps * (walk.log_growth(0) > 0)
    sites = min(
        lag + 70 * math.sqrt(walk.variance(0) * steps), 2 * walk.max_displacement(steps, 0) + 600
    )
    sites = min(sites, 2300 / walk.critical_tilt) if walk.has_front else sites
    each = 0.4e-9 * walk.prices.step * sites if walk.has_sites else 2e-3
    return Cost(1e-4 * _leaps(question) + steps * each, BASE_MEMORY_MB + 0.02 * sites, 0)


def replay_seconds(question: Question) -> float:
    raw = untilted_cost(question).seconds if likely_needs_untilted_rows(question) else 0
    return raw + _tilted_seconds(question) * question.walk.has_front


def _tilted_seconds(question: Question) -> float:
    walk, sites = question.walk, row_sites(question)
    slab_sigma = _sigma(question) * math.sqrt(LEAPS_PER_SLAB / _leaps(question))
    abridged = 140 / walk.typical_tilt + 30 * slab_sigma + sites / 50
    return _leaps(question) * (
        walk.prices.table_leap + walk.prices.table_site * min(sites, abridged)
    )


def _step_replay_seconds(question: Question) -> float:
    if likely_needs_untilted_rows(question):
        return question.steps * 1e-4 + 5 * untilted_cost(question).seconds
    return question.steps * (6e-6 + 2e-9 * row_sites(question)) * question.walk.prices.step


def table_cost(question: Question) -> Cost:
    leaps = _leaps(question)
    checkpoints = leaps / leaps_per_checkpoint(leaps) + 2
    disk = 8e-6 * row_sites(question) * checkpoints + 0.01
    seconds = replay_seconds(question) * (1 if question.alpha is None else 2)
    return Cost(STARTUP_SECONDS + seconds, BASE_MEMORY_MB + 2 * disk, disk)


def realization_seconds(spec: Spec) -> float:
    walk, leaps, prices = spec.walk, float(_leaps(spec)), spec.walk.prices
    span, tilt = spec.sites_within(spec.depth), walk.typical_tilt
    if spec.abilities.by_leaps:
        # Particles grow rare as the field ages.
        particles = 0.23e-6 * spec.crowd / math.sqrt(1 + spec.steps * walk.log_growth(0))
        field = 0.46e-6 + 0.11e-9 * (2.2 * _sigma(spec) + span / 2)
        fixed = prices.realization + 1.5e-6 * walk.tied_for_the_lead(spec.steps, spec.floor)
        lead = spec.speed - walk.front_speed
        takes_strides = 16 * lead**2 * spec.steps < walk.variance(tilt) * leaps
        if takes_strides and not walk.has_long_jumps:
            leaps *= min(600 / leaps, 1) ** 0.26
        return fixed + prices.leap * leaps * (field + particles)
    # Lines that lead into the window: many part early if the tip is free, few if it is not.
    log_population = spec.steps * walk.log_growth(0)
    log_lines = min(
        tilt * span * (0.3 if spec.condition.is_forced else 1), max(log_population, 0) / 2
    )
    if spec.abilities.has_ancestry:
        return 3e-4 + prices.step * spec.steps * 1e-7 * (2 + math.exp(log_lines))
    if spec.keep == "all" or not spec.condition.is_forced:
        log_lines = log_population / 3
    random_sites = min(max(log_lines, 1), math.log(spec.threshold or 1e15)) * 2 / tilt
    return 2e-4 + prices.step * spec.steps * random_sites * (0.3e-6 if log_lines > 4 else 0.05e-6)


def default_batch_size(spec: Spec) -> int:
    """Enough realizations to share a replay and a file, but at most ten minutes' worth."""
    each = realization_seconds(spec)
    shared = max(5, 10 * replay_seconds(spec)) / each
    return round(min(max(256, min(shared, 8192)), max(600 / each, 8)))


def shard_cost(spec: Spec, count: int, ranks: int, batch_size: int) -> Cost:
    batches = max(min(ranks, count), math.ceil(count / batch_size))
    replay = replay_seconds(spec)
    slab_rows = leaps_per_checkpoint(_leaps(spec)) + 2 * LEAPS_PER_SLAB  # one in use, one packed
    if not spec.abilities.by_leaps:
        replay, slab_rows = 2 * _step_replay_seconds(spec), 3072
    seconds = ranks * STARTUP_SECONDS + batches * replay + count * realization_seconds(spec)
    row_mb = 8e-6 * (2 + len(spec.delta_x) + spec.leaders + 3 * spec.abilities.has_ancestry)
    state_mb = min(batch_size, count) * (0.005 + 8e-6 * _sigma(spec) + row_mb)
    slabs_mb = 8e-6 * slab_rows * row_sites(spec)
    memory = BASE_MEMORY_MB + table_cost(spec).disk_mb + slabs_mb + state_mb
    memory += (untilted_cost(spec).memory_mb - BASE_MEMORY_MB) * likely_needs_untilted_rows(spec)
    memory += 4e-4 * spec.walk.tied_for_the_lead(spec.steps, spec.floor) * spec.abilities.by_leaps
    return Cost(seconds, memory, 0.01 + count * row_mb)


def batch_size_within(spec: Spec, size: int, allowed_seconds: float) -> int:
    """Return `size`, halved until a batch fits the time, so that a short job still saves some."""

    def seconds(size: int) -> float:
        return shard_cost(spec, size, 1, size).seconds

    # Halving stops paying once most of the time goes to replaying the table.
    while size > 1 and seconds(size) > max(allowed_seconds, 1.25 * seconds(size // 2)):
        size //= 2
    return size


def outline_work(spec: Spec) -> float:
    """Sites times steps of one realization, which also visits every site that is in mean field."""
    span, sigma = spec.sites_within(spec.depth), _sigma(spec)
    return spec.steps * min(
        span * sigma * spec.walk.typical_tilt / 11, span + 4 * sigma, spec.steps
    )


def outline_cost(spec: Spec) -> Cost:
    replay, snapshots = shard_cost(spec, 1, 1, 1), min(spec.steps, 1000 + spec.steps / 50, 3000)
    seconds = replay.seconds + 4e-8 * spec.walk.prices.step * outline_work(spec)
    return Cost(seconds, replay.memory_mb, 0.01 + 2e-4 * snapshots)
