"""Exact values by the plainest recursion, in extended precision, to hold the solver to.

It shares no code with the solver: it takes every site that can be reached, with no tilt, window,
period or interpolation. Give each final particle a factor λ if it is in the window behind a target,
and 0 if it is beyond the target. The mean product of the factors is split into three parts:

    below = E[product; X < target],    at = E[product; X = target],    rest = 1 - below - at.

One step combines the children's parts by sums of products alone, so that all three keep their
digits in the far tails. Rounding in their sum would grow as fast as the population does, so after
each step the largest part is set to what the other two leave.
"""

import math

import numpy as np

LONG = np.longdouble  # 19 digits, down to 1e-4932


def _times_series(a, b):
    """Return the product of power series, by site and term, with as many terms as they have."""
    terms = range(a.shape[1])
    return np.stack([(a[:, : k + 1] * b[:, k::-1]).sum(axis=1) for k in terms], axis=1)


def _with_sum_one(parts, one, times):
    sizes = abs(parts if times is np.multiply else parts[..., :1])
    is_largest = np.arange(3)[:, None, None] == sizes.argmax(axis=0)
    return np.where(is_largest, one - np.where(is_largest, 0, parts).sum(axis=0), parts)


def _normalised(weights):
    return np.array(weights, LONG) / np.array(weights, LONG).sum()


class PlainRecursion:
    """Positions and windows are in sites of the model's dx. Arrays are by site, and then either by
    value of λ or by term of a power series; `one` and `times` say which."""

    def __init__(self, model, steps, xmin=None, tip=None, xmax=None):
        self.broods, self.steps = model.broods, steps
        self.laws = {law for brood in self.broods for law in brood.children}
        sites = [site for law in self.laws for site, _ in law]
        self.low, self.high = min(sites), max(sites)
        self.positions = np.arange(self.low * steps, self.high * steps + 1)
        self.allowed = self.positions >= (-math.inf if xmin is None else xmin)
        self.allowed &= self.positions <= (math.inf if xmax is None else xmax)
        self.allowed &= tip is None or self.positions == tip
        self.tip_law = self._by_tip(0, np.zeros((1, 1)), np.ones((1, 1)), np.multiply)[:, 0]
        self.p = self.tip_law.sum()
        self.ln_p = float(np.log(self.p))

    def _step(self, parts, one, times):
        """Return the three parts one step later. The end sites stand for all beyond them."""
        width = self.high - self.low
        parts = np.pad(parts, ((0, 0), (width, width), (0, 0)), "edge")
        size = parts.shape[1] - width
        landed = {
            law: sum(
                p * parts[:, self.high - site :][:, :size]
                for (site, _), p in zip(law, _normalised([p for _, p in law]), strict=True)
            )
            for law in self.laws
        }
        new = np.zeros_like(parts[:, :size])
        for brood, p in zip(self.broods, _normalised([b.p for b in self.broods]), strict=True):
            below, at, rest = new[0] * 0 + one, new[0] * 0, new[0] * 0
            for its_below, its_at, its_rest in map(landed.get, brood.children):
                rest = rest + times(below + at, its_rest)
                at = times(at, its_below + its_at) + times(below, its_at)
                below = times(below, its_below)
            new += p * np.array([below, at, rest])
        return _with_sum_one(new, one, times)

    def _by_tip(self, span, gap, one, times):
        """Return E[λ^n; X = position] where the condition allows it, for gap = 1 - λ. With a
        weight, `gap` has a row for each site of the window."""
        gaps = np.broadcast_to(gap, (span + 1, gap.shape[1])).astype(np.result_type(gap, LONG))
        tip, *behind = gaps[:, None]
        none, whole = 0 * tip, one + 0 * tip
        by_site = [(none, none, whole), (none, one - tip, tip)]
        by_site += [(one - each, none, each) for each in behind]
        parts = np.concatenate([*by_site, (whole, none, none)], axis=1)
        for _ in range(self.steps):
            parts = self._step(parts, one, times)
        return parts[1, 1:][: len(self.positions)] * self.allowed[:, None]

    def _series(self, span, gap):
        one = np.eye(len(gap))[:1]
        return self._by_tip(span, gap[None], one, _times_series).sum(axis=0) / self.p

    def _generating(self, span, gaps):
        one = np.ones((1, len(gaps)))
        return self._by_tip(span, gaps[None], one, np.multiply).sum(axis=0) / self.p

    def p_n(self, span, largest):
        """Return P(n = 1), ..., P(n = largest), from the series in λ."""
        return self._series(span, np.pad([1.0, -1], (0, largest - 1)))[1:].astype(float)

    def ln_mean_n(self, span):
        """Return ln <n>, from the series in λ - 1."""
        return float(np.log(self._series(span, np.array([0.0, -1]))[1]))

    def ln_n_moments(self, span, step=0.4):
        """Return the mean and the spread of ln n. The difference of E[exp(-n e^y)] from
        exp(-e^y) integrates to them."""
        y = np.arange(-self.ln_mean_n(span) - 24, 4, step, LONG)
        tail = self._generating(span, -np.expm1(-np.exp(y)))
        excess = step * (np.exp(-np.exp(y)) - tail)
        mean = excess.sum()
        return float(mean), math.sqrt(max(-2 * (y + np.euler_gamma) @ excess - mean**2, 0))

    def weighted_generating(self, weights, rates):
        """Return E[exp(-rate × S)] for each rate, where S sums these weights by depth."""
        gaps = -np.expm1(-np.outer(np.array(weights, LONG), rates))
        one = np.ones((1, len(rates)))
        return self._by_tip(len(weights) - 1, gaps, one, np.multiply).sum(axis=0) / self.p

    def weighted_ln_mean(self, weights):
        """Return ln <S>, from the series in ln λ."""
        gaps, one = np.outer(weights, [0.0, -1]), np.eye(2)[:1]
        mean = self._by_tip(len(weights) - 1, gaps, one, _times_series).sum(axis=0)[1] / self.p
        return float(np.log(mean))

    def weighted_moments(self, weights, step=0.4):
        """Return the mean and the spread of ln S, as `ln_n_moments` does for S over the tip's
        weight, which is at least 1."""
        ln_tip = math.log(weights[0])
        y = np.arange(ln_tip - self.weighted_ln_mean(weights) - 24, 4, step, LONG)
        tail = self.weighted_generating(weights, np.exp(y - ln_tip))
        excess = step * (np.exp(-np.exp(y)) - tail)
        mean = excess.sum()
        variance = -2 * (y + np.euler_gamma) @ excess - mean**2
        return float(mean) + ln_tip, math.sqrt(max(variance, 0))

    def law(self, span, points):
        """Return P(n = 0, 1, ...), for counts below this many points of the unit circle."""
        circle = np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
        return np.fft.irfft(self._generating(span, 1 - circle).astype(complex))

    def lone_ancestor(self, step):
        """Return the chance that just one particle of this step has descendants at Xmin or beyond:
        the first term in s, if each such particle gets a factor s."""
        one = np.eye(2, dtype=LONG)[:1]
        reached, missed = (0 * one, 0 * one, one), (one, 0 * one, 0 * one)
        parts = np.concatenate([reached, reached, missed], axis=1)
        for left in range(self.steps, 0, -1):
            if left == step:
                parts[0, :, 1], parts[2, :, 1] = parts[2, :, 0], -parts[2, :, 0]
            parts = self._step(parts, one, _times_series)
        return float(-parts[2, 1 + self.allowed.argmax(), 1] / self.p)
