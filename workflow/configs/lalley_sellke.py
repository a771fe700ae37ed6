"""The measurement for the figure lalley_sellke: the derivative martingale Z_T."""


def measure(realization):
    return {"Z": realization.derivative_martingale()}
