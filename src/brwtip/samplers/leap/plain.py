"""Plain particles: those whose descendants all end behind the tip."""

from brwtip.fkpp.rows import Row
from brwtip.samplers.leap.draws import uniform
from brwtip.samplers.leap.interface import Motion, chance_to_reach, grow_subtrees
from brwtip.samplers.leap.workspace import Workspace
from brwtip.support.jit import inlined


@inlined
def move_plain(motion: Motion, work: Workspace, row: Row, steps: int, count: int) -> int:
    """Carry the first `count` origins to `row`, into `work.particles`.

    A leaf stays behind the tip with probability 1 - U. So a plain particle's subtree is a free one,
    kept with probability Π(1 - U) over its leaves, and otherwise drawn again. Refusals are rare, so
    one uniform number serves every leaf up to the next refusal.
    """
    done = 0
    while count:
        for i in range(count):
            work.durations[i] = steps
        leaves = work.particles[done:]
        found = grow_subtrees(motion, work, count, leaves)
        if found == 0:
            break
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
