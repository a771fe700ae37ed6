"""Strides: many leaps at once, while there is no plain particle and winners are deep in the field.

The field then only diffuses and grows, and whatever reaches the edge would become particles. So a
stride spreads the field freely, and absorbs it at a *wall* that stands a node ahead of the edge and
moves with the front. What the wall absorbs is the mean number of particles that are born. They are
born in clusters, and the stride ends with the first cluster.

A particle at a distance y behind the wall has the martingale weight (y + y0) exp(-γ0 y), for some
y0. Both terms are kept exactly, in the mean. By the method of images, the mass that has passed the
wall is taken out twice, once where it is and once at its mirror image, and is born twice on the
wall. Near the wall the weight is a little larger, which `martingale.py` allows for.

`evolve` calls `take_stride`, which goes in this order:

1. `wall_at`, `longest_stride` and `allows_stride` decide whether one is possible.
2. `convert_masses` prepares the field, and `stride_until_a_birth` draws the length.
3. `stride_field` moves the field, and `convert_masses` converts it back.
4. `spawn_clusters` makes the new particles, and `stride_winner` moves each winner.

A `length` is a number of units of `Strides.unit` leaps. See docs/method.md, "Strides".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import TILE_SIZE, WIDE, convolve
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.fkpp.slabs import Slab
from brwtip.samplers.leap.constants import Constants
from brwtip.samplers.leap.draws import WINNER_LEFT_THE_TABLE, exponential, poisson, uniform
from brwtip.samplers.leap.field import NEGLIGIBLE_CHANCE, SMALLEST_ENTRY, Field, clear, node_of
from brwtip.samplers.leap.interface import Motion, draw_shift
from brwtip.samplers.leap.martingale import interpolate_in_u, weight_ratio
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.reading import row_at, row_covering
from brwtip.samplers.leap.stride_tables import Strides, most_steps
from brwtip.samplers.leap.tuning import deepest_kept
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.instructions import copy_floats, multiply_add
from brwtip.support.jit import helper, inlined
from brwtip.support.linking import Link, SeparateKernel
from brwtip.support.references import Reference

# If more particles than this are born in the shortest stride, on average, leaps are as quick.
_BUSY_ABOVE = 1.0
_PROBES = 4  # `stride_winner` bounds R from its values at the ends of this many intervals.
_SLACK = 1.2  # R is taken to exceed the largest of those values by at most this factor.


class Wall(NamedTuple):
    """The absorbing wall, as it stands at the start of a stride."""

    site: int  # The depth of the wall.
    e_folds: float  # γ0 y0, which says how the martingale weight changes with depth near the wall.
    cluster_size: float  # The mean number of particles that are born together.


@inlined
def wall_at(strides: Strides, row: Row, site: int) -> Wall:
    """Return the wall at a depth of `site` sites. `row` gives U at the start of the stride.

    Real particles would have branched on their way to the wall, and so arrive in clusters. The
    noise of that branching is in proportion to the sum of the squared martingale weights, over a
    density y exp(γ0 y). With e = γ0 y0, the integral of y (y + y0)² exp(-γ0 y) gives the factor
    1 + 4 / e + 6 / e². Like the field during a stride, a cluster is counted by its weight under the
    linear equation.
    """
    chance = tail_at(row, site)
    e_folds = interpolate_in_u(strides.martingale.e_folds, chance)
    size = strides.noise * (1 + 4 / e_folds + 6 / e_folds**2)
    return Wall(site, e_folds, size * weight_ratio(strides.martingale, chance))


@inlined
def _steps_of(strides: Strides, frame: Frame, length: int) -> int:
    """Return the number of steps in a stride of this length."""
    return length * strides.unit * frame.leap


@inlined
def longest_stride(
    strides: Strides, frame: Frame, grid: Grid, field: Field, winner: float, most: float
) -> int:
    """Return the greatest length over which a winner is all but sure to stay deep in the field.

    The field then dominates that winner's offspring throughout. `winner` is its depth, and the
    stride may last at most `most` steps. The result depends on nothing that is still to be drawn.
    """
    limits, unit_steps = strides.limits, _steps_of(strides, frame, 1)
    length = min(int(most / unit_steps), len(strides.first) - 1)
    # Over n units, the winner comes at most sigma √n sites nearer to the tip.
    sigma = math.sqrt(strides.variance * unit_steps) * limits.winner_sigmas
    # Find the foremost entry within that distance that has enough mass.
    deepest = node_of(grid, winner) - field.first
    nearest = max(node_of(grid, winner - sigma * math.sqrt(length)) - field.first, 0)
    while nearest < deepest and field.entries[nearest] <= limits.winner_mass * grid.unit[nearest]:
        nearest += 1
    return min(length, int(((deepest - nearest + 0.5) * grid.spacing / sigma) ** 2))


@inlined
def _wall_in_half_nodes(
    strides: Strides, frame: Frame, grid: Grid, wall: float, length: int
) -> int:
    """Return the depth of the wall after a stride, in half nodes. `wall` is its site before.

    The depth is rounded so that images fall on nodes: if the result is m, node j has the image
    m - j.
    """
    return round(2 * (wall - strides.speed * _steps_of(strides, frame, length)) / grid.spacing)


@inlined
def _cumulative_at(strides: Strides, length: int, shift: int) -> float:
    """Return the probability, under the tilt γ0, that a stride moves mass `shift` nodes or less."""
    k = shift - strides.first[length]
    return strides.cumulative[length, min(k, strides.width[length] - 1)] if k >= 0 else 0.0


@helper
def _absorbed(
    strides: Strides, frame: Frame, grid: Grid, field: Field, wall: float, length: int
) -> float:
    """Return the mean number of particles that reach the wall within a stride of this length.

    Under the tilt γ0, mass makes a random walk that keeps pace with the wall. By the reflection
    principle, it touches the wall with the probability that it ends on or ahead of the wall, plus
    the probability that it ends strictly ahead. A particle that starts a distance y behind the wall
    counts with exp(-γ0 y) times that.
    """
    mirror = _wall_in_half_nodes(strides, frame, grid, wall, length)
    # This is where the wall must have started, to end on its rounded place.
    start = mirror * grid.spacing / 2 + strides.speed * _steps_of(strides, frame, length)
    weight = math.exp(-strides.tilt * (field.first * grid.spacing - start))
    # From each entry to the next, `weight` follows exp(-γ0 y) and undoes the field's own tilt.
    fade = math.exp(grid.decay - strides.tilt * grid.spacing)
    total = 0.0
    on_or_ahead, ahead = mirror // 2 - field.first, (mirror - 1) // 2 - field.first
    for i in range(min(len(field.entries), on_or_ahead - strides.first[length] + 1)):
        passed = _cumulative_at(strides, length, on_or_ahead - i) + _cumulative_at(
            strides, length, ahead - i
        )
        total += field.entries[i] * weight * passed
        weight *= fade
    return total


@inlined
def allows_stride(
    strides: Strides, frame: Frame, grid: Grid, row: Row, field: Field, wall: int
) -> bool:
    """Return whether a wall on this site is far enough from the tip, and births on it are rare."""
    is_linear = (
        weight_ratio(strides.martingale, tail_at(row, wall - 1)) <= strides.limits.wall_ratio
    )
    return is_linear and _absorbed(strides, frame, grid, field, float(wall), 1) <= _BUSY_ABOVE


@inlined
def _cluster_size(strides: Strides, frame: Frame, grid: Grid, wall: Wall, length: int) -> float:
    """Return the mean size of a cluster on the wall, at the place to which this length rounds it.

    A cluster must have the same martingale weight whatever the length. Otherwise the search for the
    first cluster would favour lengths whose clusters weigh little, and weight would be lost. So the
    size makes up, to first order, for the distance by which rounding moves the wall.
    """
    end = _wall_in_half_nodes(strides, frame, grid, wall.site, length) * grid.spacing / 2
    deeper = end + strides.speed * _steps_of(strides, frame, length) - wall.site
    return wall.cluster_size * math.exp(strides.tilt * deeper * (1 - 1 / wall.e_folds))


@inlined
def _mean_clusters(
    strides: Strides, frame: Frame, grid: Grid, field: Field, wall: Wall, length: int
) -> float:
    """Return the mean number of clusters that are born within a stride of this length."""
    absorbed = _absorbed(strides, frame, grid, field, float(wall.site), length)
    return absorbed / _cluster_size(strides, frame, grid, wall, length)


@inlined
def convert_masses(strides: Strides, grid: Grid, row: Row, field: Field, is_start: bool) -> None:
    """Convert the field in place, at the start of a stride or back at its end. `row` gives U.

    At the start, each mass becomes the one that has the same martingale weight under the linear
    equation, which is the equation that a stride follows.
    """
    for i in range(len(field.entries)):
        chance = tail_at(row, (field.first + i) * grid.spacing)
        if chance < NEGLIGIBLE_CHANCE:
            break
        if field.entries[i]:
            ratio = weight_ratio(strides.martingale, chance)
            field.entries[i] *= ratio if is_start else 1 / ratio


@helper
def stride_until_a_birth(
    strides: Strides,
    frame: Frame,
    grid: Grid,
    stream: Words,
    field: Field,
    wall: Wall,
    longest: int,
) -> tuple[int, int]:
    """Draw the length of a stride, up to `longest`, and the number of clusters born at its end.

    Clusters are a Poisson process. So the first one comes when their mean number passes an
    exponential random number, the `clock`, and that length is found by bisection. More clusters may
    come in the rest of the same unit.
    """
    clock = exponential(stream)
    # The bisection keeps the first birth after the length `quiet`, and no later than `length`.
    quiet, length = 0, longest
    mean = _mean_clusters(strides, frame, grid, field, wall, length)
    if mean <= clock:
        return length, 0
    while length - quiet > 1:
        middle = (quiet + length) // 2
        mean_at_middle = _mean_clusters(strides, frame, grid, field, wall, middle)
        if mean_at_middle <= clock:
            quiet = middle
        else:
            length, mean = middle, mean_at_middle
    return length, 1 + poisson(stream, mean - clock)


@helper
def stride_field(
    strides: Strides,
    frame: Frame,
    grid: Grid,
    work: Workspace,
    field: Field,
    wall: float,
    length: int,
    back: int,
    buffers: tuple[Floats, Floats],
) -> tuple[int, int]:
    """Carry the field over a stride, and return its new first node and number of entries.

    `wall` is the wall's site at the start, and nodes behind node `back` are dropped. The first of
    `buffers` receives the new entries, and may be the one that holds `field`. The second is
    scratch.
    """
    new, spread = buffers
    width, size = strides.width[length], len(field.entries)
    taps = strides.taps[length, : (width + WIDE - 1) // WIDE * WIDE]
    spread_first = field.first + strides.first[length]
    count = max(min(size + width - 1, back + 1 - spread_first), 0)
    tiled = (count + TILE_SIZE - 1) // TILE_SIZE * TILE_SIZE
    if max(tiled, size) + len(taps) + 3 * len(grid.taps) + TILE_SIZE > len(grid.unit):
        raise WorkspaceFullError

    # Spread the field as if there were no wall. The first `skipped` entries of the result lie on
    # the wall or ahead of it.
    clear(work.padded[: tiled + len(taps)])
    copy_floats(work.padded[width - 1 :], field.entries)
    mirror = _wall_in_half_nodes(strides, frame, grid, wall, length)
    skipped = max(mirror // 2 + 1 - spread_first, 0)
    moved = strides.speed * _steps_of(strides, frame, length) + strides.first[length] * grid.spacing
    # The taps come from a law that sums to 1. The factor restores the growth of the mass, and
    # counts the field's tilt from the first node behind the wall.
    clear(spread[:tiled])
    factor = math.exp(multiply_add(grid.decay, float(skipped), strides.tilt * moved))
    convolve(work.padded, taps, spread[:tiled], factor)

    # Keep what lies behind the wall, less the mirror image of what has passed it.
    first, size = spread_first + skipped, max(count - skipped, 0)
    copy_floats(new, spread[skipped : skipped + size])
    retilt = strides.tilt * grid.spacing - grid.decay
    apart = 2 * first - mirror  # The first node lies this many nodes behind its image.
    weight, growth = math.exp(retilt * apart), math.exp(2 * retilt)
    for i in range(min(size, skipped - apart + 1)):
        new[i] -= weight * spread[skipped - apart - i]
        weight *= growth
    while size and new[size - 1] < SMALLEST_ENTRY:
        size -= 1
    return first, size


@inlined
def spawn_clusters(
    strides: Strides,
    frame: Frame,
    grid: Grid,
    work: Workspace,
    row: Row,
    wall: Wall,
    length: int,
    clusters: int,
) -> int:
    """Put this many clusters on the wall after a stride, and return their number of particles.

    The particles go to the start of `work.particles`, and `row` gives U at the end of the stride.
    If the wall is between two sites, a cluster takes either at random, with the size that keeps its
    martingale weight. That size is converted back from the linear equation, and rounded at random.
    """
    depth = _wall_in_half_nodes(strides, frame, grid, wall.site, length) * grid.spacing / 2
    count = 0
    size = _cluster_size(strides, frame, grid, wall, length)
    for _ in range(clusters):
        site = math.floor(depth + uniform(work.stream))
        mean = size * math.exp(strides.tilt * (site - depth))
        born = int(
            mean / weight_ratio(strides.martingale, tail_at(row, site)) + uniform(work.stream)
        )
        if count + born > len(work.particles):
            raise WorkspaceFullError
        for k in range(count, count + born):
            work.particles[k] = site
        count += born
    return count


@inlined
def _chance_to_win(row: Row, shrink: float, site: int) -> float:
    """Return R = u(site) - u(site + 1) under the row's tilt θ. `shrink` is exp(-θ)."""
    return value_at(row, site) - shrink * value_at(row, site + 1)


@helper
def stride_winner(
    strides: Strides,
    frame: Frame,
    motion: Motion,
    stream: Words,
    row: Row,
    start: float,
    length: int,
) -> float:
    """Draw the depth after a stride of a winner that starts at the depth `start`.

    Its shift is that of a tilted walk, weighted by R where it ends, which `row` gives. The tilted R
    is smooth there, so a few values bound it, and the end is drawn by rejection.
    """
    first, width = strides.first_site[length], strides.site_width[length]
    shrink = math.exp(-frame.tilt)
    bound = 0.0
    for probe in range(_PROBES + 1):
        site = int(start) + first + probe * width // _PROBES
        bound = max(bound, _SLACK * _chance_to_win(row, shrink, site))
    if not bound > 0:
        raise BrwtipError(WINNER_LEFT_THE_TABLE)
    steps = _steps_of(strides, frame, length)
    cumulative = strides.site_cumulative[length, :width]
    while True:
        end = start + draw_shift(motion, frame, stream, steps, first, cumulative)
        if uniform(stream) * bound < _chance_to_win(row, shrink, math.floor(end)):
            return end


@SeparateKernel
def take_stride(
    constants: Constants,
    slab: Slab,
    index: int,
    field: Field,
    buffers: tuple[Floats, Floats],
    edge_node: int,
    winner_count: int,
    tip: float,
) -> tuple[int, int, int, int]:
    """Take a stride from the slab's row `index`, if one is allowed. There are no plain particles.

    Returns the index of the row at which it ends, the field's first node and number of entries, and
    the number of particles that are born. If no stride is allowed, nothing changes.

    `buffers` are those of `stride_field`. The winners move in `work.winners`, and their depths
    before the stride are left in `work.next_winners`.
    """
    frame, motion, grid = constants.frame, constants.motion, constants.grid
    tuning, strides, work = constants.tuning, constants.strides, constants.work
    before = row_at(slab, index)
    wall = wall_at(strides, before, (edge_node - 1) * grid.spacing)
    # This bounds the speed, in sites a step, at which a line that matters moves against the front.
    lag = tuning.widest_window / before.step + frame.speed - strides.speed
    # A stride ends with the slab at the latest.
    most = min(most_steps(strides.limits, strides.variance, lag, before.step), index * frame.leap)
    nearest = work.winners[0]
    for i in range(winner_count):
        nearest = min(nearest, work.winners[i])
    longest = longest_stride(strides, frame, grid, field, nearest, most)
    if longest == 0 or not allows_stride(strides, frame, grid, before, field, wall.site):
        return index, field.first, len(field.entries), 0

    convert_masses(strides, grid, before, field, True)
    length, clusters = stride_until_a_birth(strides, frame, grid, work.stream, field, wall, longest)
    index -= length * strides.unit
    after = row_at(slab, index)
    back = node_of(grid, deepest_kept(tuning, frame.steps, tip, after.step))
    first, size = stride_field(
        strides, frame, grid, work, field, float(wall.site), length, back, buffers
    )
    convert_masses(strides, grid, after, Field(first, buffers[0][:size]), False)
    count = spawn_clusters(strides, frame, grid, work, after, wall, length, clusters)
    # Each winner needs a row that extends a little beyond its deepest possible end.
    max_displacement = strides.first_site[length] + strides.site_width[length] + 2
    for i in range(winner_count):
        origin = work.next_winners[i] = work.winners[i]
        after = row_covering(slab, index, origin + max_displacement, frame.speed)
        work.winners[i] = stride_winner(strides, frame, motion, work.stream, after, origin, length)
    return index, first, size, count


def link_to_strides(constants: Reference, slab: Reference) -> Link:
    """Compile or load `take_stride` for these constants and slabs, and return the link to it."""
    floats = np.empty(0)  # Only the types of the arguments matter here.
    return take_stride.link(constants, slab, 0, Field(0, floats), (floats, floats), 0, 0, 0.0)
