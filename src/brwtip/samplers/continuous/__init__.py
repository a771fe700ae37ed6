"""The tree sampler for BBM, which draws family trees in continuous time, up to T = ∞.

A *line* is the path of a particle whose best descendant ends at a given place, the line's own tip.
The tip X of the whole population is drawn first, and its line is followed from the start. Along a
line, side branches leave at random, each with a tip of its own. A branch whose tip lies in the
window becomes a line too, and the others are dropped. So a tree with n leaves is n lines.

- `workspace.py` has the arrays that hold the lines, and the constants that set the speed.
- `branches.py` draws the side branches along one step of a line.
- `steps.py` draws the steps, which are long wherever the line is far from the front.
- `lines.py` follows all the lines of one realization.
- `nodes.py` turns them into a family tree in model units.
- `batch.py` does all this for a batch of realizations. It is the entry to this folder.
- `paths.py` replays one realization with its whole paths, for a picture.

Lengths and times are as in `fkpp/continuous/`: a line is at y = ξ - √2 τ when its own tip is a
distance ξ ahead of it and the time τ is left. See docs/method.md, "BBM in continuous time".
"""
