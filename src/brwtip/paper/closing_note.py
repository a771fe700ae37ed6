"""The check of the paper's closing note, by exact values; it writes the CSV file that is named.

The note says that the published rule and the corrected one cannot be told apart at T = 1000 and
Xmin = 1400. Samples cannot settle that at wide windows, where the step sampler takes many seconds
for a realization.
"""

import sys
from pathlib import Path

from brwtip.paper.published_rule import log_moments
from brwtip.problem.spec import Spec
from brwtip.solver.exact import solver_for
from brwtip.storage.text_tables import Rows, write_csv

# Each window, with the depth behind Xmin to which particles are kept. The narrow ones have that of
# the study published_rule, whose samples they explain.
_DEPTHS = {1: 5, 3: 5, 5: 5, 10: 30, 30: 30}


def both_rules() -> Rows:
    sheet = []
    for size, depth in _DEPTHS.items():
        spec = Spec.of(T=1000, xmin=1400, delta_x=depth, sampler="step", rule="published")
        corrected = solver_for(spec.question)
        ln_mean, (mean, sd) = float(corrected.ln_mean_n(size)), corrected.ln_n_moments(size)
        published = log_moments(spec, size, ln_mean)._asdict()
        line = {"delta_x": size, "depth": depth, "ln_mean_n": ln_mean, "mean_ln_n": mean}
        sheet.append(line | {"sd_ln_n": sd} | {f"published_{k}": v for k, v in published.items()})
    return sheet


if __name__ == "__main__":
    write_csv(Path(sys.argv[1]), both_rules())
