"""Strides: many leaps at once, while there is no plain particle and winners are deep in the field.

The field is then a linear diffusion, and whatever reaches the edge would become particles. So a
stride spreads the field freely, and absorbs it at a wall that stands a node ahead of the edge and
moves with the front. What the wall absorbs is the mean number of births. The stride ends with the
first of them.

A particle at a distance y behind the wall is worth (y + y0) exp(-γ0 y) to the future, for some y0.
Both terms are kept exactly, in the mean: by the method of images, the mass that has passed the wall
is taken out twice, once where it is and once at its mirror image, and is born twice on the wall.
Near the wall the worth is a little larger, which `worths.py` allows for.
"""

import math
from typing import NamedTuple

from brwtip.fkpp.convolution import TILE_SIZE, WIDE, convolve
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, tail_at, value_at
from brwtip.samplers.leap.draws import exponential, poisson, uniform
from brwtip.samplers.leap.field import NEGLIGIBLE_CHANCE, SMALLEST_ENTRY, Field, clear, node_of
from brwtip.samplers.leap.interface import Motion, draw_shift
from brwtip.samplers.leap.martingale import interpolate_in_u, weight_ratio
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.stride_tables import Strides
from brwtip.samplers.leap.workspace import Workspace, WorkspaceFullError
from brwtip.support.arrays import Floats, Words
from brwtip.support.errors import BrwtipError
from brwtip.support.jit import helper, inlined

_BUSY_ABOVE = 1.0  # births in the shortest stride; with more, leaps are as quick
_PROBES, _SLACK = 4, 1.2  # intervals on which R is bounded, and by how much it may bulge in one


class Wall(NamedTuple):
    """At the start of a stride."""

    site: int
    e_folds: float  # γ0 y0: how a particle's worth changes with its place, near the wall
    cluster_size: float  # the mean number of particles that are born together


@inlined
def wall_at(strides: Strides, row: Row, site: int) -> Wall:
    """Real particles would have branched on their way to the wall, and so arrive in bursts. The
    noise of that branching is in proportion to the sum of the squared worths, over a density
    y exp(γ0 y). Like the field in a stride, a burst is counted by its worth under the linear
    equation."""
    chance = tail_at(row, site)
    e_folds = interpolate_in_u(strides.martingale.e_folds, chance)
    size = strides.noise * (1 + 4 / e_folds + 6 / e_folds**2)
    return Wall(site, e_folds, size * weight_ratio(strides.martingale, chance))


@inlined
def _steps_of(strides: Strides, frame: Frame, length: int) -> int:
    return length * strides.unit * frame.leap


@inlined
def longest_stride(
    strides: Strides, frame: Frame, grid: Grid, field: Field, winner: float, most: float
) -> int:
    """Up to `most` steps, the longest over which the field is all but sure to swamp the winner's
    offspring. It depends on nothing that is still to be drawn."""
    limits, unit_steps = strides.limits, _steps_of(strides, frame, 1)
    length = min(int(most / unit_steps), len(strides.first) - 1)
    sigma = math.sqrt(strides.variance * unit_steps) * limits.winner_sigmas
    deepest = node_of(grid, winner) - field.first
    nearest = max(node_of(grid, winner - sigma * math.sqrt(length)) - field.first, 0)
    while nearest < deepest and field.entries[nearest] <= limits.winner_mass * grid.unit[nearest]:
        nearest += 1
    return min(length, int(((deepest - nearest + 0.5) * grid.spacing / sigma) ** 2))


@inlined
def _wall_in_half_nodes(
    strides: Strides, frame: Frame, grid: Grid, wall: float, length: int
) -> int:
    """Where the wall stands after a stride, in half nodes, so that images fall on nodes."""
    return round(2 * (wall - strides.speed * _steps_of(strides, frame, length)) / grid.spacing)


@inlined
def _cumulative_at(strides: Strides, length: int, shift: int) -> float:
    k = shift - strides.first[length]
    return strides.cumulative[length, min(k, strides.width[length] - 1)] if k >= 0 else 0.0


@helper
def _absorbed(
    strides: Strides, frame: Frame, grid: Grid, field: Field, wall: float, length: int
) -> float:
    """The mean number of particles that reach the wall in a stride."""
    mirror = _wall_in_half_nodes(strides, frame, grid, wall, length)
    start = mirror * grid.spacing / 2 + strides.speed * _steps_of(strides, frame, length)
    weight = math.exp(-strides.tilt * (field.first * grid.spacing - start))
    fade, total = math.exp(grid.decay - strides.tilt * grid.spacing), 0.0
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
    """Whether a wall on this site is far enough from the tip, and births on it are rare."""
    is_linear = (
        weight_ratio(strides.martingale, tail_at(row, wall - 1)) <= strides.limits.wall_ratio
    )
    return is_linear and _absorbed(strides, frame, grid, field, float(wall), 1) <= _BUSY_ABOVE


@inlined
def _cluster_size(strides: Strides, frame: Frame, grid: Grid, wall: Wall, length: int) -> float:
    """On the wall as this length rounds it. A burst must be worth the same whatever the length: the
    search for the first one would otherwise favour lengths whose bursts are cheap, and lose worth.
    """
    end = _wall_in_half_nodes(strides, frame, grid, wall.site, length) * grid.spacing / 2
    deeper = end + strides.speed * _steps_of(strides, frame, length) - wall.site
    return wall.cluster_size * math.exp(strides.tilt * deeper * (1 - 1 / wall.e_folds))


@inlined
def _mean_clusters(
    strides: Strides, frame: Frame, grid: Grid, field: Field, wall: Wall, length: int
) -> float:
    absorbed = _absorbed(strides, frame, grid, field, float(wall.site), length)
    return absorbed / _cluster_size(strides, frame, grid, wall, length)


@inlined
def convert_masses(strides: Strides, grid: Grid, row: Row, field: Field, is_start: bool) -> None:
    """From masses to those of the same worth under the linear equation, or back."""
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
    """A stride's length, and the number of bursts at its end.

    Bursts are a Poisson process. The first comes when their mean number passes an exponential one.
    """
    clock, quiet, length = exponential(stream), 0, longest
    mean = _mean_clusters(strides, frame, grid, field, wall, length)
    if mean <= clock:
        return length, 0
    while length - quiet > 1:
        middle = (quiet + length) // 2
        there = _mean_clusters(strides, frame, grid, field, wall, middle)
        quiet, length, mean = (middle, length, mean) if there <= clock else (quiet, middle, there)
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
    """Carry the field over a stride, down to node `back`, and return its first node and size.

    `buffers` are the one to fill, which may hold `field`, and a spare one.
    """
    new, spread = buffers
    width, size = strides.width[length], len(field.entries)
    taps = strides.taps[length, : (width + WIDE - 1) // WIDE * WIDE]
    spread_first = field.first + strides.first[length]
    count = max(min(size + width - 1, back + 1 - spread_first), 0)
    tiled = (count + TILE_SIZE - 1) // TILE_SIZE * TILE_SIZE
    if max(tiled, size) + len(taps) + 3 * len(grid.taps) + TILE_SIZE > len(grid.unit):
        raise WorkspaceFullError
    clear(work.padded[: tiled + len(taps)])
    inside = work.padded[width - 1 :]
    for i in range(size):
        inside[i] = field.entries[i]
    mirror = _wall_in_half_nodes(strides, frame, grid, wall, length)
    skipped = max(mirror // 2 + 1 - spread_first, 0)
    moved = strides.speed * _steps_of(strides, frame, length) + strides.first[length] * grid.spacing
    clear(spread[:tiled])
    convolve(
        work.padded, taps, spread[:tiled], math.exp(strides.tilt * moved + grid.decay * skipped)
    )
    first, size, behind = spread_first + skipped, max(count - skipped, 0), spread[skipped:]
    for i in range(size):
        new[i] = behind[i]
    retilt = strides.tilt * grid.spacing - grid.decay
    apart = 2 * first - mirror  # nodes from the first one to its image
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
    """Put bursts on the wall, and return the number of particles. Between two sites a burst takes
    either, with the size that keeps its worth."""
    depth, count = (
        _wall_in_half_nodes(strides, frame, grid, wall.site, length) * grid.spacing / 2,
        0,
    )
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
    """R, tilted."""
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
    """The winner's depth at `row`: a tilted walk, weighted by R where it ends. R is smooth there,
    so a few values bound it, and the end is drawn by rejection."""
    first, width = strides.first_site[length], strides.site_width[length]
    shrink, bound = math.exp(-frame.tilt), 0.0
    for probe in range(_PROBES + 1):
        site = int(start) + first + probe * width // _PROBES
        bound = max(bound, _SLACK * _chance_to_win(row, shrink, site))
    if not bound > 0:
        raise BrwtipError("a winner left the table's window")
    steps, cumulative = _steps_of(strides, frame, length), strides.site_cumulative[length, :width]
    while True:
        end = start + draw_shift(motion, frame, stream, steps, first, cumulative)
        if uniform(stream) * bound < _chance_to_win(row, shrink, math.floor(end)):
            return end
