"""Figure 10: for a conditioned tip, the geometric mean count over the mean.

The figure tests the paper's conjecture, with exp(<ln n>) as the typical count. `_typical.py` does
the drawing.
"""

from brwtip.paper.figures import numbered
from brwtip.paper.figures._typical import CAPTION, typical_over_mean
from brwtip.study.figure_specs import CONDITIONED

FIGURE = numbered(
    10,
    f"The geometric mean count {CAPTION}",
    CONDITIONED,
    lambda results: typical_over_mean(results, "log", r"e^{\langle \ln n \rangle}"),
    prominence=1,
)
