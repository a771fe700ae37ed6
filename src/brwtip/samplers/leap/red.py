"""Red particles: those whose best descendant ends exactly at the tip.

A red cluster is a size-biased path, the spine, to a red leaf, with a free cluster at each of its
branchings. It is redrawn if another leaf would pass the tip, and kept with probability
1 / (red leaves), because any red leaf could have been the spine's.
"""

from brwtip.arrays import Floats, Words
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at
from brwtip.jit import inlined
from brwtip.samplers.leap.clusters import grow_clusters
from brwtip.samplers.leap.draws import uniform
from brwtip.samplers.leap.landing import draw_landing, weigh_landing
from brwtip.samplers.leap.motion import Motion
from brwtip.samplers.leap.plain import chance_to_reach
from brwtip.samplers.leap.spine import draw_spine
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError, copy_into


@inlined
def _colour_leaves(stream: Words, motion: Motion, row: Row, leaves: Floats, reds: Floats) -> int:
    """Move red leaves to `reds`, and plain ones to the front; count the red, or -1 if forbidden."""
    red_count = 0
    for i in range(len(leaves)):
        depth, level = leaves[i], uniform(stream)
        if level >= chance_to_reach(motion, row, depth):
            leaves[i - red_count] = depth
        elif motion.continuous or level < tail_at(row, int(depth) + 1):
            return -1
        else:
            reds[red_count] = depth
            red_count += 1
    return red_count


@inlined
def move_reds(
    frame: Frame,
    motion: Motion,
    work: Workspace,
    row: Row,
    steps: int,
    reds: int,
    count: int,
    swamped: bool,
) -> tuple[int, int]:
    """Carry the first `reds` red particles to `row`. Their plain offspring join the first `count`
    particles. Returns both new numbers.

    Where the field has `swamped` them, those offspring count for nothing and cannot reach the tip,
    so only the red line is drawn.
    """
    moved = 0
    for start in work.reds[:reds]:
        landing = weigh_landing(frame, motion, work.weights, row, steps, start)
        plain_out, red_out = work.particles[count:], work.next_reds[moved:]
        while True:
            end = draw_landing(work.stream, motion, work.weights, landing)
            found = 0
            if not swamped:
                sides = draw_spine(motion, work, start, end, steps)
                found = grow_clusters(motion, work, sides, plain_out)
            if found >= len(red_out):
                raise WorkspaceFullError
            others = _colour_leaves(work.stream, motion, row, plain_out[:found], red_out[1:])
            if others == 0 or (others > 0 and uniform(work.stream) * (others + 1) < 1):
                break
        red_out[0] = end
        count, moved = count + found - others, moved + others + 1
    return copy_into(work.reds, work.next_reds[:moved]), count
