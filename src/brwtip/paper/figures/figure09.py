"""Figure 9: for a conditioned tip, the median count over the mean."""

from brwtip.paper.figures._typical import CAPTION, typical_over_mean
from brwtip.study.exhibits import CONDITIONED, Exhibit, always

EXHIBIT = Exhibit(
    "Figure 9",
    f"The median count {CAPTION}",
    CONDITIONED,
    lambda results: typical_over_mean(results, "median", r"n_{\mathrm{median}}"),
    by_default=always,
    is_fitted=True,
)
