"""Exact values by the plainest recursion, to hold the solver's stated errors to.

It shares no code with the solver: it takes every site that can be reached, with no tilt, window,
period or interpolation. The mean of a product of factors over the final particles is a function H
of the distance to the target, and one step replaces H by Σ p Π (H averaged over a child's jump).
Here G = 1 - H is carried, so that far tails keep their digits.
"""

import math

import numpy as np


def _times_series(a, b):
    """Of power series, by site and term, which are cut after as many terms as they have."""
    terms = range(a.shape[1])
    return np.stack([(a[:, : k + 1] * b[:, k::-1]).sum(axis=1) for k in terms], axis=1)


class PlainRecursion:
    """Positions and windows are in sites of the model's dx. Arrays are by site, and then either by
    value of λ or by term of a power series; `one` and `times` say which."""

    def __init__(self, model, steps, xmin=None, tip=None):
        self.broods, self.steps = model.broods, steps
        self.laws = {law for brood in self.broods for law in brood.children}
        sites = [site for law in self.laws for site, _ in law]
        self.low, self.high = min(sites), max(sites)
        self.positions = np.arange(self.low * steps, self.high * steps + 1)
        self.allowed = self.positions >= (-math.inf if xmin is None else xmin)
        self.allowed &= tip is None or self.positions == tip
        self.tip_law = self._by_tip(0, np.zeros((1, 1)), np.ones((1, 1)), np.multiply)[:, 0]
        self.p = self.tip_law.sum()

    def _step(self, g, d, one, times):
        """G has the factor 0 at the target and beyond. D is what a factor λ there takes off."""
        width = self.high - self.low
        g = np.pad(np.pad(g, ((width, 0), (0, 0)), "edge"), ((0, width), (0, 0)))
        d = np.pad(d, ((width, width), (0, 0)))
        landed = {
            law: [sum(p * f[self.high - s :][: len(f) - width] for s, p in law) for f in (g, d)]
            for law in self.laws
        }
        new_g = new_d = np.zeros_like(g[width:])
        for brood in self.broods:
            some = gain = np.zeros_like(new_g)
            for a, b in map(landed.get, brood.children):
                gain = times(gain, one - a + b) + times(one - some, b)
                some = a + times(one - a, some)
            new_g, new_d = new_g + brood.p * some, new_d + brood.p * gain
        return new_g, new_d

    def _by_tip(self, span, gap, one, times):
        """E[λ^n; X = position] where the condition allows it, with gap = 1 - λ."""
        g = np.concatenate([one, one, *[gap] * span]).astype(gap.dtype)
        d = np.zeros_like(g)
        d[1] = one - gap
        for _ in range(self.steps):
            g, d = self._step(g, d, one, times)
        return d[1:][: len(self.positions)] * self.allowed[:, None]

    def _series(self, span, gap):
        one = np.eye(len(gap))[:1]
        return self._by_tip(span, gap[None], one, _times_series).sum(axis=0) / self.p

    def _generating(self, span, gaps):
        one = np.ones((1, len(gaps)))
        return self._by_tip(span, gaps[None], one, np.multiply).sum(axis=0) / self.p

    def p_n(self, span, largest):
        """The series in λ."""
        return self._series(span, np.pad([1.0, -1], (0, largest - 1)))[1:]

    def ln_mean_n(self, span):
        """The series in λ - 1."""
        return math.log(self._series(span, np.array([0.0, -1]))[1])

    def ln_n_moments(self, span, step=0.4):
        """From E[exp(-n e^y)], whose difference from exp(-e^y) integrates to the moments."""
        y = np.arange(-self.ln_mean_n(span) - 24, 4, step)
        tail = self._generating(span, -np.expm1(-np.exp(y)))
        excess = step * (np.exp(-np.exp(y)) - tail)
        mean = excess.sum()
        return mean, math.sqrt(max(-2 * (y + np.euler_gamma) @ excess - mean**2, 0))

    def law(self, span, points):
        """P(n = 0, 1, ...), for counts that stay below this many points of the unit circle."""
        circle = np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
        return np.fft.irfft(self._generating(span, 1 - circle))

    def lone_ancestor(self, step):
        """The chance that just one particle of this step has descendants at Xmin or beyond: the
        first term in s, if each such particle gets a factor s."""
        one = np.eye(2)[:1]
        g = np.concatenate([one, one, 0 * one])
        for left in range(self.steps, 0, -1):
            if left == step:
                g = g[:, :1] * [1, -1]
            g, _ = self._step(g, 0 * g, one, _times_series)
        return -g[1 + self.allowed.argmax(), 1] / self.p
