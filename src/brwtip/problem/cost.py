"""Estimates of the time, memory and disk that tables and samples take, made before anything runs.

They refuse a request that is far too large, choose the size of a batch, and tell a study's plan
what to ask of Slurm. `solver/request.py` builds the exact solver's estimates on them.

Each formula counts the main work, such as leaps times sites, and multiplies it by a price. The bare
numbers are empirical: they are fitted to `brwtip benchmark` on a 3 GHz AVX2 core. `Walk.prices` has
the prices that depend on the model, and docs/performance.md has measured times.

Times are CPU seconds, and lengths are in sites. A *row* of the FKPP table is u at one time, and a
*slab* is a run of rows. A file stores only a few rows, the *checkpoints*, so each batch of
realizations must compute the others again, which is a *replay*. See docs/method.md, "The FKPP
table".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from brwtip.problem.continuous import natural_units
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.support.errors import BrwtipError

STARTUP_SECONDS = 1.5  # the time for a process to start, once the kernels are compiled
BASE_MEMORY_MB = 260  # the memory of a process before it holds any data
MAX_CORE_HOURS = 10_000  # Longer work is refused, unless a study sets its own limit.
MAX_MEMORY_MB = 16_000  # Work that needs more than this in one process is refused.
LEAPS_PER_SLAB = 256  # the number of a table's rows that a sampler walks through at a time

_MB_PER_NUMBER = 8e-6  # the size of a double or a 64-bit integer
_MB_PER_LEAF = 3e-4  # the peak memory of a tree of bbm, for each of its leaves
_EMPTY_FILE_MB = 0.01  # the size of a file apart from its data

# These are the bounds of `default_batch_size`.
_FEWEST_IN_A_BATCH = 256
_MOST_IN_A_BATCH = 8192
_LONGEST_BATCH_SECONDS = 600
_FEWEST_IN_A_SLOW_BATCH = 8


@dataclass(frozen=True)
class Cost:
    """The estimated needs of some work."""

    seconds: float  # the CPU time, summed over all processes
    memory_mb: float  # the peak memory of one process
    disk_mb: float  # the size of the files that are written

    def times(self, jobs: int) -> "Cost":
        """Return the cost of this many such jobs. The memory of one process stays the same."""
        return Cost(jobs * self.seconds, self.memory_mb, jobs * self.disk_mb)

    def check(self, what: str, max_core_hours: float = MAX_CORE_HOURS) -> None:
        """Raise a BrwtipError if the time or memory is over its limit. `what` names the work."""
        if self.seconds / 3600 > max_core_hours or self.memory_mb > MAX_MEMORY_MB:
            raise BrwtipError(
                f"{what} would take about {self.seconds / 3600:,.3g} core-hours and "
                f"{self.memory_mb / 1000:,.3g} GB a process; the limits are "
                f"{max_core_hours:,g} core-hours and {MAX_MEMORY_MB / 1000:g} GB"
            )


COMPILING = Cost(seconds=20, memory_mb=500, disk_mb=0.01)  # one job that compiles kernels


def total(costs: Iterable[Cost]) -> Cost:
    """Return the cost of separate jobs: their times and files add up, but their memory does not."""
    costs = list(costs)
    return Cost(
        seconds=sum(cost.seconds for cost in costs),
        memory_mb=max((cost.memory_mb for cost in costs), default=0),
        disk_mb=sum(cost.disk_mb for cost in costs),
    )


def leaps_per_checkpoint(leaps: int) -> int:
    """Return the number of leaps from one stored row to the next, in a table of this many leaps.

    It is a whole number of slabs, and for a long table it is near √leaps. The checkpoints and the
    rows that are replayed between two of them then take the least memory together.
    """
    return LEAPS_PER_SLAB * max(math.isqrt(leaps) // LEAPS_PER_SLAB, 1)


def _leap_count(question: Question) -> int:
    """Return the number of leaps up to T, with the tilt that the table is expected to have."""
    walk = question.walk
    # The aim is half a site short of the target, since a lattice's top speed has no finite tilt.
    speed = question.speed - 0.5 / question.steps
    tilt = walk.saddle_tilt(speed) if walk.has_front else walk.typical_tilt
    return math.ceil(question.steps / walk.leap_length(tilt))


def _path_sigma(question: Question) -> float:
    """Return the standard deviation, in sites, of a tilted path's displacement up to T."""
    return math.sqrt(question.walk.variance(question.walk.typical_tilt) * question.steps)


def row_sites(question: Question) -> float:
    """Return the typical number of sites in a tilted row of the table."""
    walk = question.walk
    tilt = walk.typical_tilt
    # A row extends on both sides of the path to the target, but on the left it ends at the front.
    half_width = 3 * _path_sigma(question)
    final_lead = (question.speed - walk.drift(tilt)) * question.steps  # the target's over the front
    sites = half_width + min(final_lead / 2, half_width) + 100 / tilt
    # After few steps, a row is not much wider than the range that particles can cover.
    return min(sites, 2 * walk.max_displacement(question.steps, tilt) + 300)


def likely_needs_untilted_rows(question: Question) -> bool:
    """Return whether the table will probably need untilted rows, as a guess without solving.

    They serve a walk without a front, and a tip that is held far behind the front. See
    docs/method.md, "Both tails".
    """
    return not question.walk.has_front or question.lag > 10


def untilted_cost(question: Question) -> Cost:
    """Return the cost of computing all untilted rows once.

    The memory is that of a process which holds a stretch of them, as a sampler does.
    """
    walk, steps = question.walk, question.steps
    # A row covers both tails. That takes many standard deviations of a single particle's path, and,
    # if the population grows, the distance from its bulk to the front.
    bulk_to_front = 0.0
    if walk.log_growth(0) > 0:
        bulk_to_front = max(walk.drift(walk.typical_tilt) - walk.drift(0), 0) * steps
    both_tails = bulk_to_front + 70 * math.sqrt(walk.variance(0) * steps)
    sites = min(both_tails, 2 * walk.max_displacement(steps, 0) + 600)
    if walk.has_front:
        # The tails of a front are exponential, so the row is cut within a fixed distance.
        sites = min(sites, 2300 / walk.critical_tilt)
    step_seconds = 0.4e-9 * walk.prices.step * sites if walk.has_sites else 2e-3
    seconds = 1e-4 * _leap_count(question) + steps * step_seconds
    return Cost(seconds, BASE_MEMORY_MB + 0.02 * sites, 0)


def replay_seconds(question: Question) -> float:
    """Return the time to compute all rows of the table once, with a row after every leap."""
    seconds = 0.0
    if likely_needs_untilted_rows(question):
        seconds += untilted_cost(question).seconds
    if question.walk.has_front:
        seconds += _tilted_seconds(question)
    return seconds


def _tilted_seconds(question: Question) -> float:
    """Return the time to compute all tilted rows once."""
    walk = question.walk
    leaps = _leap_count(question)
    sites = row_sites(question)
    # Only the part of a wide row that is near the front takes every leap; see fkpp/truncation.py.
    slab_sigma = _path_sigma(question) * math.sqrt(LEAPS_PER_SLAB / leaps)
    truncated_sites = 140 / walk.typical_tilt + 30 * slab_sigma + sites / 50
    return leaps * (walk.prices.table_leap + walk.prices.table_site * min(sites, truncated_sites))


def _step_replay_seconds(question: Question) -> float:
    """Return the time of a replay with a row after every step, for the step and tree samplers."""
    if likely_needs_untilted_rows(question):
        return question.steps * 1e-4 + 5 * untilted_cost(question).seconds
    return question.steps * (6e-6 + 2e-9 * row_sites(question)) * question.walk.prices.step


def table_cost(question: Question) -> Cost:
    """Return the cost of a job that builds the FKPP table and writes its checkpoints to a file."""
    leaps = _leap_count(question)
    checkpoints = leaps / leaps_per_checkpoint(leaps) + 2
    disk_mb = _MB_PER_NUMBER * row_sites(question) * checkpoints + _EMPTY_FILE_MB
    # An alpha needs a further pass, which finds the free front that Xmin is measured from.
    passes = 1 if question.alpha is None else 2
    seconds = STARTUP_SECONDS + replay_seconds(question) * passes
    return Cost(seconds, BASE_MEMORY_MB + 2 * disk_mb, disk_mb)


def realization_seconds(spec: Spec) -> float:
    """Return the time to sample one realization, without its share of the table's replay."""
    if spec.abilities.by_leaps:
        return _leap_realization_seconds(spec)
    if spec.abilities.is_continuous:
        return _continuous_realization_seconds(spec)
    return _stepwise_realization_seconds(spec)


def _leap_realization_seconds(spec: Spec) -> float:
    """Return the time of one realization of the leap sampler.

    Every leap pays for the field and for the single particles. The start, the final counts and the
    particles that tie for the lead are paid for once.
    """
    walk = spec.walk
    # A higher threshold keeps more particles. They grow rare as the field ages.
    lifetimes = spec.steps * walk.log_growth(0)
    particle_seconds = 0.23e-6 * spec.crowd / math.sqrt(1 + lifetimes)
    field_sites = 2.2 * _path_sigma(spec) + spec.sites_within(spec.depth) / 2
    field_seconds = 0.46e-6 + 0.11e-9 * field_sites
    once = walk.prices.realization + 1.5e-6 * walk.tied_for_the_lead(spec.steps, spec.floor)

    # Strides cross many leaps at once, so a long run pays for fewer leaps than it has. There are
    # none for a tip that outruns the front by far, nor for a law with rare long jumps. See
    # docs/method.md, "Strides".
    leaps = float(_leap_count(spec))
    excess_speed = spec.speed - walk.front_speed
    is_near_front = 16 * excess_speed**2 * spec.steps < walk.variance(walk.typical_tilt) * leaps
    if is_near_front and not walk.has_long_jumps:
        leaps *= min(600 / leaps, 1) ** 0.26
    return once + walk.prices.leap * leaps * (field_seconds + particle_seconds)


def _continuous_realization_seconds(spec: Spec) -> float:
    """Return the time of one tree of bbm.

    A leaf costs more if its line parts early, as many do behind a free tip.
    """
    leaves, log_time = math.exp(spec.log_leaves), math.log1p(natural_units(spec).time)
    if spec.condition.is_forced and spec.keep == "tip":
        return 2.5e-4 + 4e-6 * log_time + 0.7e-6 * leaves
    return 2.5e-4 + leaves * (1e-6 + 1.3e-6 * log_time)


def _stepwise_realization_seconds(spec: Spec) -> float:
    """Return the time of one realization of the step sampler or the tree sampler."""
    walk = spec.walk
    tilt = walk.typical_tilt
    # The work grows with the number of lines of descent that lead into the window. Many of them
    # part early if the tip is free, and few if it is forced.
    log_window_count = tilt * spec.sites_within(spec.depth)
    log_population = spec.steps * walk.log_growth(0)
    exponent = 0.3 if spec.condition.is_forced else 1
    log_lines = min(log_window_count * exponent, max(log_population, 0) / 2)
    if spec.abilities.has_ancestry:
        # The tree sampler moves each line by itself.
        return 3e-4 + walk.prices.step * spec.steps * 1e-7 * (2 + math.exp(log_lines))

    # The step sampler makes one draw for a whole site. The sites that count are those with fewer
    # particles than the threshold, and a draw takes longer if it is for many particles.
    if spec.keep == "all" or not spec.condition.is_forced:
        log_lines = log_population / 3
    log_threshold = math.log(spec.threshold or 1e15)
    random_sites = min(max(log_lines, 1), log_threshold) * 2 / tilt
    site_seconds = 0.3e-6 if log_lines > 4 else 0.05e-6
    return 2e-4 + walk.prices.step * spec.steps * random_sites * site_seconds


def default_batch_size(spec: Spec) -> int:
    """Return the number of realizations in a batch, if the user gives none.

    Each batch pays for one replay of the table and for one file. So it should sample for ten times
    as long as a replay takes, and for at least five seconds, within fixed bounds on its size. Where
    that would take over ten minutes, it is cut to that time, but keeps a few realizations.
    """
    seconds_each = realization_seconds(spec)
    replay = 0 if spec.abilities.is_continuous else replay_seconds(spec)
    to_share_overhead = max(5, 10 * replay) / seconds_each
    wanted = max(_FEWEST_IN_A_BATCH, min(to_share_overhead, _MOST_IN_A_BATCH))
    allowed = max(_LONGEST_BATCH_SECONDS / seconds_each, _FEWEST_IN_A_SLOW_BATCH)
    return round(min(wanted, allowed))


def _result_mb(spec: Spec) -> float:
    """Return the size of what is stored of one realization.

    That is its index, its tip, ln n for each window, and its leaders. The tree sampler adds the
    times of three common ancestors, and for bbm also their ages.
    """
    ancestors = 3 * (spec.abilities.has_ancestry + spec.abilities.is_continuous)
    return _MB_PER_NUMBER * (2 + len(spec.delta_x) + spec.leaders + ancestors)


def _continuous_shard_cost(spec: Spec, count: int, ranks: int, batch_size: int) -> Cost:
    """Return the cost of trees of bbm. Each process builds the table, and holds one tree."""
    seconds = ranks * (STARTUP_SECONDS + 1.5) + count * realization_seconds(spec)
    largest_tree_mb = 10 * math.exp(spec.log_leaves) * _MB_PER_LEAF
    batch_mb = min(batch_size, count) * (0.002 + _result_mb(spec))
    memory_mb = BASE_MEMORY_MB + 50 + largest_tree_mb + batch_mb
    return Cost(seconds, memory_mb, _EMPTY_FILE_MB + count * _result_mb(spec))


def shard_cost(spec: Spec, count: int, ranks: int, batch_size: int) -> Cost:
    """Return the cost of sampling `count` realizations on `ranks` processes, given the table."""
    if spec.abilities.is_continuous:
        return _continuous_shard_cost(spec, count, ranks, batch_size)
    if spec.abilities.by_leaps:
        replay = replay_seconds(spec)
        # A process holds the rows between two checkpoints, the slab that is in use, and one more
        # that is being packed.
        rows_held = leaps_per_checkpoint(_leap_count(spec)) + 2 * LEAPS_PER_SLAB
    else:
        # These samplers read two sets of rows: along the path to the target, and around the front.
        replay = 2 * _step_replay_seconds(spec)
        rows_held = 3072
    batches = max(min(ranks, count), math.ceil(count / batch_size))
    seconds = ranks * STARTUP_SECONDS + batches * replay + count * realization_seconds(spec)

    result_mb = _result_mb(spec)
    # All realizations of a batch advance together, so the states of all are in memory at once.
    realization_mb = 0.005 + _MB_PER_NUMBER * _path_sigma(spec) + result_mb
    batch_mb = min(batch_size, count) * realization_mb
    rows_mb = _MB_PER_NUMBER * rows_held * row_sites(spec)
    checkpoints_mb = table_cost(spec).disk_mb
    memory_mb = BASE_MEMORY_MB + checkpoints_mb + rows_mb + batch_mb
    if likely_needs_untilted_rows(spec):
        memory_mb += untilted_cost(spec).memory_mb - BASE_MEMORY_MB
    if spec.abilities.by_leaps:
        memory_mb += 4e-4 * spec.walk.tied_for_the_lead(spec.steps, spec.floor)
    return Cost(seconds, memory_mb, _EMPTY_FILE_MB + count * result_mb)


def batch_size_within(spec: Spec, size: int, allowed_seconds: float) -> int:
    """Return `size`, halved until one batch fits the allowed time, or halving gains too little.

    A job with a short time limit then still saves some batches before it is stopped.
    """

    def seconds(size: int) -> float:
        return shard_cost(spec, size, 1, size).seconds

    # Halving stops paying once most of the time goes to replaying the table.
    while size > 1 and seconds(size) > max(allowed_seconds, 1.25 * seconds(size // 2)):
        size //= 2
    return size


def outline_work(spec: Spec) -> float:
    """Return the number of steps times the typical number of occupied sites, for one realization.

    This is the work of the step sampler for an outline. Unlike `realization_seconds`, it also
    counts the sites that are above the threshold, since every step visits those too.
    """
    depth = spec.sites_within(spec.depth)
    sigma = _path_sigma(spec)
    sites = min(depth * sigma * spec.walk.typical_tilt / 11, depth + 4 * sigma, spec.steps)
    return spec.steps * sites


def outline_cost(spec: Spec) -> Cost:
    """Return the cost of `brwtip outline`, which replays one realization with snapshots."""
    one_realization = shard_cost(spec, 1, 1, 1)
    seconds = one_realization.seconds + 4e-8 * spec.walk.prices.step * outline_work(spec)
    # There are 1000 snapshots over the whole time, and 1000 in each of its first and last
    # hundredths, but never more than one a step.
    snapshots = min(spec.steps, 1000 + spec.steps / 50, 3000)
    return Cost(seconds, one_realization.memory_mb, _EMPTY_FILE_MB + 2e-4 * snapshots)
