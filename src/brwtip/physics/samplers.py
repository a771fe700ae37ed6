"""What each sampler can do. Shared code asks this, and never a sampler's name."""

from typing import NamedTuple


class Abilities(NamedTuple):
    max_log_count: int  # the limit on γ0 Δx
    default_threshold: float | None = None  # of its mean field; None if it has none
    max_threshold: float = 0
    can_follow_all: bool = True  # whether it also works without a threshold
    by_leaps: bool = False  # otherwise by steps, which needs a model on a lattice
    # It follows the paper's section 2.2: it keeps what ends near Xmin, or everything, rather than
    # what ends near a tip that is drawn first. It has both rules, and can show snapshots.
    colours: bool = False
    has_ancestry: bool = False


# The limits are those of the tilted field's range, of plain doubles, and of memory.
SAMPLERS = {
    "leap": Abilities(1500, 100.0, 1e5, can_follow_all=False, by_leaps=True),
    "step": Abilities(600, 1e6, 1e15, colours=True),
    "tree": Abilities(12, has_ancestry=True),
}
