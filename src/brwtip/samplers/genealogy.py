"""The family tree of the particles near the tip, and the times of their common ancestors.

The tree samplers (`tree.py` and `continuous/`) build a `Tree`, which users get from `brwtip.trees`.
`run/recording.py` stores its `common_ancestors` as columns. See docs/method.md, "The tree sampler".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats, Ints

_INFINITE_LENGTH = "1e999"  # Newick has no word for infinity, but readers take this for it.


class Ancestor(NamedTuple):
    """When a common ancestor lived. Both are NaN for the ancestor of no particles."""

    time: float  # counted from the start
    age: float  # counted back from T


@dataclass(frozen=True)
class Tree:
    """The binary family tree of one realization. Each array has one entry for each node.

    The first nodes are the leaves, which are the particles at the final time, from the tip back.
    The branchings follow, latest first. So a parent always comes after its children, and the root
    comes last.

    At T = inf, a node is either early or late. An early one has a finite `time`, an infinite `age`,
    and a position measured from the start. A late one has an infinite `time`, a finite `age`, and a
    position measured as the tip's is: from the median of a free tip, or from Xmin.

    Attributes:
        parent: the number of each node's parent; -1 for the root.
        time: T for a leaf. For a branching, the last time at which its two lines of descent were
            one particle.
        position: where the particle was at that time.
        age: T less `time`, with all its digits however large T is.
    """

    parent: Ints
    time: Floats
    position: Floats
    age: Floats

    @property
    def leaves(self) -> Floats:
        """The positions of the particles at the final time, in decreasing order."""
        return self.position[: (len(self.parent) + 1) // 2]

    def ancestor_time(self, leaves: Iterable[int]) -> float:
        """Return the time of the last common ancestor of the leaves with these numbers.

        Leaf 0 is the tip. One leaf alone gives T, and no leaves give NaN.
        """
        return self.ancestor(leaves).time

    def ancestor(self, leaves: Iterable[int]) -> Ancestor:
        """Return the `time` and the `age` of the last common ancestor of these leaves."""
        ancestor = -1  # the last common ancestor of the leaves so far
        seen: set[int] = set()  # nodes that are known to descend from it
        for node in leaves:
            if ancestor < 0:
                ancestor = node
            # Parents have higher numbers, so the lower of the two moves up until they meet.
            while node != ancestor and node not in seen:
                if node < ancestor:
                    seen.add(node)
                    node = self.parent[node]
                else:
                    seen.add(ancestor)
                    ancestor = self.parent[ancestor]
        if ancestor < 0:
            return Ancestor(math.nan, math.nan)
        return Ancestor(float(self.time[ancestor]), float(self.age[ancestor]))

    def _branch_length(self, node: int) -> float:
        """Return the time from a node's parent to the node, or from the start to the root."""
        parent = self.parent[node]
        if parent < 0:
            return float(self.time[node])
        # The difference is taken between the smaller numbers, which have more digits to spare.
        if self.age[parent] < self.time[node]:
            return float(self.age[parent] - self.age[node])
        return float(self.time[node] - self.time[parent])

    def newick(self) -> str:
        """Return the tree as text in the Newick format.

        Leaves are named by rank and position, as in p1_1400.3. The lengths of branches are times.
        At T = inf, a branch from an early node to a late one is infinite, and is written 1e999.
        """
        leaf_count = len(self.leaves)
        children: list[list[str]] = [[] for _ in self.parent]
        for node, parent in enumerate(self.parent):
            if node < leaf_count:
                text = f"p{node + 1}_{self.position[node]:.12g}"
            else:
                text = f"({','.join(children[node])})"
                children[node].clear()  # or a large tree's text would be held at every level
            length = self._branch_length(node)
            text += f":{length:.12g}" if length < math.inf else f":{_INFINITE_LENGTH}"
            if parent >= 0:
                children[parent].append(text)
        return text + ";"  # the last node is the root


def common_ancestors(
    tree: Tree, rng: np.random.Generator, inside: int, leaders: int, beta: float
) -> dict[str, Ancestor]:
    """Return two last common ancestors, by the names of their columns.

    - `ancestor_leaders` belongs to the `leaders` rightmost particles. It is NaN if the widest
      window holds fewer.
    - `ancestor_pair` belongs to two independent draws from that window, with the weight exp(beta ×
      position).

    `inside` is the number of leaves in the widest window.
    """
    # Ties on a site were shuffled, so the first few leaves are a fair choice.
    leading = range(leaders if leaders <= inside else 0)
    weights = np.exp(beta * (tree.leaves[:inside] - tree.leaves[0]))
    pair = rng.choice(inside, 2, p=weights / weights.sum())
    return {"ancestor_leaders": tree.ancestor(leading), "ancestor_pair": tree.ancestor(pair)}
