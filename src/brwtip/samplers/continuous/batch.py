"""Sampling a batch of realizations: the kernels' request, and what is made of their lines."""

import math
from collections.abc import Iterator

import numpy as np

from brwtip.fkpp.continuous.table import ContinuousTable
from brwtip.problem.spec import Spec
from brwtip.samplers.continuous.lines import Request, grow
from brwtip.samplers.continuous.nodes import Scales, time_and_age, tree_arrays
from brwtip.samplers.continuous.workspace import DEPTH, ELAPSED, LEFT, make_workspace
from brwtip.samplers.final_particles import FinalParticles
from brwtip.samplers.genealogy import Ancestor, Tree
from brwtip.support.arrays import Ints
from brwtip.support.jit import specialized_for
from brwtip.support.progress import Progress
from brwtip.support.signals import uninterrupted


def request_for(spec: Spec, table: ContinuousTable) -> Request:
    """Return what the kernels need to know of a spec."""
    window = math.inf if spec.keep == "all" else spec.delta_x[-1] / table.units.length
    return Request(table.allowed, table.mark, window, spec.has_marked_line)


def _site_of_mark(table: ContinuousTable) -> float:
    """Return the table's mark in sites. At T = inf it is the origin of the final positions."""
    question = table.question
    if question.is_limit:
        return 0.0
    if question.floor > -math.inf:
        return question.floor  # It is taken as it is, so that no tip is rounded to behind it.
    return table.units.position(table.mark) / question.walk.dx


def sample_continuous(
    spec: Spec,
    table: ContinuousTable,
    rngs: list[np.random.Generator],
    progress: Progress,
    ancestor_steps: Ints,
) -> Iterator[FinalParticles]:
    """Yield the final particles of one realization for each generator, with their family tree.

    A spec with this sampler cannot ask for the tip's ancestor, so `ancestor_steps` is empty.
    """
    splines, work, request = table.splines, make_workspace(), request_for(spec, table)
    scales = Scales(table.units.length, table.units.lifetime, spec.T)
    dx, site_of_mark = spec.walk.dx, _site_of_mark(table)
    grow_lines = specialized_for(grow, rngs[0], splines, work, request)
    for number, rng in enumerate(rngs, 1):
        with uninterrupted():
            grown = grow_lines(rng, splines, work, request)
            lines = work.lines[: work.used[0]]
            tip = site_of_mark + (grown.tip - table.mark) * scales.length / dx
            by_depth = lines[:, DEPTH].argsort()
            by_age = 1 + np.lexsort((-lines[1:, ELAPSED], lines[1:, LEFT]))
            tree = Tree(*tree_arrays(scales, lines, by_depth, by_age, grown.tip, tip * dx))
        depths = lines[by_depth, DEPTH] * scales.length / dx
        beyond = Ancestor(*time_and_age(scales, grown.elapsed, grown.left))
        yield FinalParticles(tip, depths, np.ones(len(depths)), tree=tree, ancestor_beyond=beyond)
        progress(number / len(rngs))
