"""How numbers and fits are written for readers."""

import math

SYMBOLS = {"c_bar": "c̄", "a_bar": "ā", "zeta": "ζ", "c": "c", "power": "b"}
FIT_NAMES = {
    "mean": "Free mean",
    "gumbel": "Gumbel law",
    "plateau": "Conditioned mean",
    "median": "Median over sampled mean",
    "median_exact_mean": "Median over exact mean",
    "median_prefactor": "Median, with a power law",
    "log": "Geometric over sampled mean",
    "log_exact_mean": "Geometric over exact mean",
    "log_prefactor": "Geometric, with a power law",
}


def number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else ""


def window_range(row: dict[str, float], joint: str = " to ") -> str:
    """The windows that a fit used."""
    sizes = sorted({row["delta_x_from"], row["delta_x_to"]})
    return joint.join(f"{size:g}" for size in sizes if math.isfinite(size))


def decimals_for(error: float) -> int:
    """Enough to show two digits of the error."""
    return max(1 - math.floor(math.log10(error)), 0) if 1e-12 < error < math.inf else 4


def with_error(value: float, error: float) -> str:
    if not math.isfinite(value):
        return ""
    places = decimals_for(error)
    return f"{value:.{places}f} ± {error:.{places}f}" if math.isfinite(error) else f"{value:.4f}"
