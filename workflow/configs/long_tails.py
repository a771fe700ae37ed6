"""Measurements for the figure long_tails: what each realization's own line says about its n.

A branch that parts from the tip's line a time s before the end, a distance Y behind the front,
leaves exp(γ0 (Δx - Y) - (Δx - Y)² / 2 γ0 v'' s) particles in the window. The front here is that of
a population which would just reach the tip in the time s. The best branch predicts ln n.
"""

import numpy as np


def times(T):
    """Evenly in ln s, as times before the end."""
    return -np.geomspace(min(1, T / 2), T, 160)


def measure(realization):
    model, size = realization.model, realization.delta_x[-1]
    gamma0, s = model.gamma0, realization.T - realization.times
    lifetimes = gamma0**2 * model.diffusivity * s / 2
    front = model.velocity * s - 1.5 / gamma0 * np.log1p(lifetimes)
    behind = realization.tip - realization.line - front
    room = np.maximum(size - behind, 0)
    with np.errstate(divide="ignore", invalid="ignore"):  # a time may be rounded to T
        log_n = np.nan_to_num(gamma0 * room - room**2 / (2 * model.diffusivity * s), neginf=0)
    return {
        "time_left": s,
        "behind_front": behind,
        "predicted_log_n": log_n.max(),
        "best_time_left": s[log_n.argmax()],
    }
