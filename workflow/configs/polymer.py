"""Measurements for the figure polymer: ln S, with S the sum of e^(-βd) over the widest window."""

import numpy as np

BETAS = (1, 2)  # These must include the study's polymer_beta.


def measure(realization):
    log_counts, depths = realization.log_counts, realization.mean_depths
    return {f"ln_S_{beta:g}": np.logaddexp.reduce(log_counts - beta * depths) for beta in BETAS}
