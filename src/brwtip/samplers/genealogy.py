"""The family tree of the particles near the tip, and the times of their common ancestors.

The tree sampler (`tree.py`) builds a `Tree`, which users get from `brwtip.trees`.
`run/recording.py` stores its `ancestor_times` as columns. See docs/method.md, "The tree sampler".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from brwtip.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Tree:
    """The binary family tree of one realization. Each array has one entry for each node.

    The first nodes are the leaves, which are the particles at the final time, from the tip back.
    The branchings follow, latest first. So a parent always comes after its children, and the root
    comes last.

    Attributes:
        parent: the number of each node's parent; -1 for the root.
        time: T for a leaf. For a branching, the last time at which its two lines of descent were
            one particle.
        position: where the particle was at that time.
    """

    parent: Ints
    time: Floats
    position: Floats

    @property
    def leaves(self) -> Floats:
        """The positions of the particles at the final time, in decreasing order."""
        return self.position[: (len(self.parent) + 1) // 2]

    def ancestor_time(self, leaves: Iterable[int]) -> float:
        """Return the time of the last common ancestor of the leaves with these numbers.

        Leaf 0 is the tip. One leaf alone gives T, and no leaves give NaN.
        """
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
        return float(self.time[ancestor]) if ancestor >= 0 else math.nan

    def newick(self) -> str:
        """Return the tree as text in the Newick format.

        Leaves are named by rank and position, as in p1_1400.3. The lengths of branches are times.
        """
        leaf_count = len(self.leaves)
        children: list[list[str]] = [[] for _ in self.parent]
        for node, parent in enumerate(self.parent):
            if node < leaf_count:
                text = f"p{node + 1}_{self.position[node]:.12g}"
            else:
                text = f"({','.join(children[node])})"
                children[node].clear()  # or a large tree's text would be held at every level
            birth = self.time[parent] if parent >= 0 else 0
            text += f":{self.time[node] - birth:.12g}"
            if parent >= 0:
                children[parent].append(text)
        return text + ";"  # the last node is the root


def ancestor_times(
    tree: Tree, rng: np.random.Generator, mark: float, inside: int, leaders: int, beta: float
) -> dict[str, float]:
    """Return the times of three last common ancestors, by the names of their columns.

    - `ancestor_beyond` belongs to all particles at or beyond the position `mark`, which the tree
      must hold. It is NaN if there are none.
    - `ancestor_leaders` belongs to the `leaders` rightmost particles. It is NaN if the widest
      window holds fewer.
    - `ancestor_pair` belongs to two independent draws from that window, with the weight exp(beta ×
      position).

    `inside` is the number of leaves in the widest window.
    """
    beyond = range(np.count_nonzero(tree.leaves >= mark))
    # Ties on a site were shuffled, so the first few leaves are a fair choice.
    leading = range(leaders)
    weights = np.exp(beta * (tree.leaves[:inside] - tree.leaves[0]))
    pair = rng.choice(inside, 2, p=weights / weights.sum())
    return {
        "ancestor_beyond": tree.ancestor_time(beyond),
        "ancestor_leaders": tree.ancestor_time(leading) if leaders <= inside else math.nan,
        "ancestor_pair": tree.ancestor_time(pair),
    }
