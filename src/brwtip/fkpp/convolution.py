"""The one vectorised convolution, shared by tables, the solver and the mean field."""

import numpy as np

from brwtip.jit import Floats, hot

# Fixed tap counts let the compiler unroll over taps and vectorise over outputs.
# Twelve taps fill the sixteen AVX2 registers; three are one lattice step.
WIDE, NARROW = 12, 3


def padded_taps(taps: Floats) -> Floats:
    return np.pad(taps, (0, -len(taps) % NARROW))


@hot
def convolve(source: Floats, taps: Floats, target: Floats, factor: float) -> None:
    """target[i] += factor Σ taps[k] source[i + k], for padded taps and a long enough source."""
    done = 0
    while done + WIDE <= len(taps):
        part, t = source[done:], taps[done:]
        wide = (t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11])
        for i in range(len(target)):
            total = wide[0] * part[i]
            for k in range(1, WIDE):
                total += wide[k] * part[i + k]
            target[i] += factor * total
        done += WIDE
    while done < len(taps):
        part = source[done:]
        a, b, c = factor * taps[done], factor * taps[done + 1], factor * taps[done + 2]
        for i in range(len(target)):
            target[i] += a * part[i] + b * part[i + 1] + c * part[i + 2]
        done += NARROW
