"""Figure 9: for a conditioned tip, the median count over the mean.

The figure tests the paper's conjecture, with the median as the typical count. `_typical.py` does
the drawing.
"""

from brwtip.paper.figures import numbered
from brwtip.paper.figures._typical import CAPTION, typical_over_mean
from brwtip.study.figure_specs import CONDITIONED

FIGURE = numbered(
    9,
    f"The median count {CAPTION}",
    CONDITIONED,
    lambda results: typical_over_mean(results, "median", r"n_{\mathrm{median}}"),
)
