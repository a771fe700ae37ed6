"""Hofer's l = (√2 Δ - ln N) / Δ^(2/3), with N the particles on the site Δ behind the tip."""

import numpy as np


def measure(realization):
    sizes = realization.delta_x
    sites = np.searchsorted(realization.depths, sizes - 1e-6)
    return {"l": (np.sqrt(2) * sizes - realization.log_counts[sites]) / sizes ** (2 / 3)}
