"""The family tree of the particles near the tip."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from brwtip.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Tree:
    """Nodes are the leaves, from the tip back, then the branchings, latest first.

    So a parent always comes after its children, and the root, whose parent is -1, comes last.
    A branching's time is the last at which its two lines were one particle.
    """

    parent: Ints
    time: Floats
    position: Floats

    @property
    def leaves(self) -> Floats:
        """Positions at the final time, in decreasing order."""
        return self.position[: (len(self.parent) + 1) // 2]

    def ancestor_time(self, leaves: Iterable[int]) -> float:
        """Time of the last common ancestor of these leaves; NaN if there are none."""
        ancestor, seen = -1, set[int]()
        for node in leaves:
            if ancestor < 0:
                ancestor = node
            while node != ancestor and node not in seen:
                if node < ancestor:
                    seen.add(node)
                    node = self.parent[node]
                else:
                    seen.add(ancestor)
                    ancestor = self.parent[ancestor]
        return float(self.time[ancestor]) if ancestor >= 0 else math.nan

    def newick(self) -> str:
        """Leaves are named by rank and position, as in p1_1400.3; lengths are times."""
        count = len(self.leaves)
        children: list[list[str]] = [[] for _ in self.parent]
        for node, parent in enumerate(self.parent):
            name = f"p{node + 1}_{self.position[node]:.12g}"
            text = name if node < count else f"({','.join(children[node])})"
            children[node].clear()
            text += f":{self.time[node] - (self.time[parent] if parent >= 0 else 0):.12g}"
            if parent >= 0:
                children[parent].append(text)
        return text + ";"


def ancestor_times(
    tree: Tree, rng: np.random.Generator, mark: float, inside: int, leaders: int, beta: float
) -> dict[str, float]:
    """The tree sampler's observables, each a column of the ensemble.

    `inside` leaves lie in the widest window; particles at `mark` or beyond are all in the tree.
    """
    weights = np.exp(beta * (tree.leaves[:inside] - tree.leaves[0]))
    # Ties on a site were shuffled, so the first few leaves are a fair choice.
    return {
        "ancestor_beyond": tree.ancestor_time(range(np.count_nonzero(tree.leaves >= mark))),
        "ancestor_leaders": tree.ancestor_time(range(leaders if leaders <= inside else 0)),
        "ancestor_pair": tree.ancestor_time(rng.choice(inside, 2, p=weights / weights.sum())),
    }
