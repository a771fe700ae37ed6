"""A script that checks the paper's closing note with exact values.

The note says that the published sampling rule and the corrected one cannot be told apart at
T = 1000 and Xmin = 1400. Samples cannot settle that at wide windows, where the step sampler takes
many seconds for a realization. So this script computes both rules' values without sampling: the
corrected rule's with the solver, and the published rule's with `published_rule.py`.

The workflow's rule `closing_note` runs it as `python -m brwtip.paper.closing_note OUTPUT.csv`.
See docs/verification.md, "The published rule".
"""

import sys
from pathlib import Path

from brwtip.paper.published_rule import log_moments
from brwtip.problem.spec import Spec
from brwtip.solver.exact import solver_for
from brwtip.storage.text_tables import Rows, write_csv

# Each key is a window Δx, and its value is the depth behind Xmin to which particles are kept, in
# model units. The published rule's bias depends on that depth. The narrow windows have the depth
# of the study `published_rule`, so that they can be compared with its samples.
_DEPTH_BY_WINDOW = {1: 5, 3: 5, 5: 5, 10: 30, 30: 30}


def both_rules() -> Rows:
    """Return a row for each window, with the exact moments of n under both rules.

    The published rule's columns start with "published_". The other moments are the corrected
    rule's.
    """
    rows = []
    for size, depth in _DEPTH_BY_WINDOW.items():
        spec = Spec.of(T=1000, xmin=1400, delta_x=depth, sampler="step", rule="published")
        corrected = solver_for(spec.question)
        ln_mean_n = float(corrected.ln_mean_n(size))
        mean_ln_n, sd_ln_n = corrected.ln_n_moments(size)
        published = log_moments(spec, size, ln_mean_n)
        rows.append(
            {
                "delta_x": size,
                "depth": depth,
                "ln_mean_n": ln_mean_n,
                "mean_ln_n": mean_ln_n,
                "sd_ln_n": sd_ln_n,
                **{f"published_{name}": value for name, value in published._asdict().items()},
            }
        )
    return rows


if __name__ == "__main__":
    write_csv(Path(sys.argv[1]), both_rules())
