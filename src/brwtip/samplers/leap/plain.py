"""Plain particles: those whose descendants all end behind the tip."""

import math

from brwtip.fkpp.rows import Row, tail_at
from brwtip.jit import inlined
from brwtip.samplers.leap.clusters import grow_clusters
from brwtip.samplers.leap.draws import uniform
from brwtip.samplers.leap.motion import Motion
from brwtip.samplers.leap.workspace import Workspace


@inlined
def cubic(before: float, low: float, high: float, after: float, s: float) -> float:
    """The cubic through four equally spaced values, a fraction s from `low` to `high`."""
    bend = (2 - s) * (before - 2 * low + high) + (1 + s) * (low - 2 * high + after)
    return low + s * (high - low) - s * (1 - s) * bend / 6


@inlined
def chance_to_reach(motion: Motion, row: Row, depth: float) -> float:
    """U: the probability that a free particle here has a descendant at the tip or beyond."""
    if not motion.continuous:
        return tail_at(row, int(depth))
    if row.step == 0:
        return 1.0 if depth <= 0 else 0.0
    j = math.floor(depth)
    a, b, c, d = tail_at(row, j - 1), tail_at(row, j), tail_at(row, j + 1), tail_at(row, j + 2)
    return cubic(a, b, c, d, depth - j)


@inlined
def move_plain(motion: Motion, work: Workspace, row: Row, steps: int, count: int) -> int:
    """Carry the first `count` origins to `row`, into `work.particles`.

    A cluster is kept with probability Π(1-U) over its leaves. Refusals are rare, so one uniform
    number serves every leaf up to the next refusal.
    """
    done = 0
    while count:
        for i in range(count):
            work.durations[i] = steps
        leaves = work.particles[done:]
        found = grow_clusters(motion, work, count, leaves)
        nearest = leaves[0]
        for i in range(found):
            nearest = min(nearest, leaves[i])
        level = uniform(work.stream)
        if level < 1 - found * chance_to_reach(motion, row, nearest):
            return done + found
        refused, survival = work.flags, 1.0
        for i in range(count):
            refused[i] = 0
        for i in range(found):
            survival *= 1 - chance_to_reach(motion, row, leaves[i])
            if survival <= level:
                refused[work.parents[i]] = 1
                level, survival = uniform(work.stream), 1.0
        for i in range(found):
            work.particles[done] = leaves[i]
            done += 1 - refused[work.parents[i]]
        tried, count = count, 0
        for i in range(tried):
            work.origins[count] = work.origins[i]
            count += refused[i]
    return done
