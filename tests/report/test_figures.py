"""Tests that the paper's figures and the gallery's plot the right numbers.

Each test draws a figure from made-up ensembles, so nothing is sampled or solved. It reads the
points, error bars and curves back from matplotlib's axes, and compares them with the same numbers
worked out in a slow and plain way.
"""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from synthetic import DIFFUSIVITY, GAMMA0, correlated_normal, ensemble_of, left_out_error

import brwtip
from brwtip.estimates import estimators as est
from brwtip.problem.question import Question
from brwtip.report.analysis.leaders import ANCESTORS
from brwtip.report.analysis.limit_law import limit_tail
from brwtip.report.analysis.results import Results, Solved
from brwtip.report.drawing import style
from brwtip.report.gallery.genealogy import genealogy_rows
from brwtip.report.gallery.limit_law import limit_rows
from brwtip.report.gallery.long_tails import COLUMNS
from brwtip.report.gallery.universality import universality_rows
from brwtip.study.keys import Fits, Shown
from brwtip.study.plugins import figure_spec_named

SIZES = np.arange(5.0, 45, 5)
COUNT = 250  # Each made-up ensemble has this many realizations.
LN10 = np.log(10)
# The figures show the windows of these sizes. Each maps to its index in SIZES.
SHOWN = {10: 1, 30: 5}


def made_up(T, **settings):
    """Return an ensemble of log-normal counts, whose mean is reliable only in narrow windows."""
    rng = np.random.default_rng(T)
    sd = np.sqrt(SIZES / (15 if "xmin" in settings else 25))
    mean = GAMMA0 * SIZES + np.log(SIZES + 4) - (SIZES + 4) ** 2 / T
    typical = mean - sd**2 / 2
    exact = {"ln_mean_n": mean, "mean_ln_n": typical, "sd_ln_n": sd, "ln_median_n": typical + 0.1}
    log_n = typical + sd * correlated_normal(rng, COUNT, SIZES)
    ensemble = ensemble_of(log_n, exact, sizes=SIZES, T=T, **settings)
    for size, centre, width in zip(SIZES, typical, sd, strict=True):
        steps = np.linspace(-3, 3, 13)
        law = centre + width * steps, np.exp(-(steps**2) / 2) / np.sqrt(2 * np.pi) / width
        ensemble.solved.densities[size] = law
    return ensemble


FREE = [made_up(1000), made_up(2000)]
AHEAD = [made_up(1001, xmin=1400), made_up(2001, xmin=2800)]
LIMIT = Solved(Question(T="inf", xmin="inf"), SIZES, made_up(9000, xmin=13000).solved.values)


@pytest.fixture
def draw(monkeypatch):
    """Return a function that draws the figure of a given name, and returns its panels.

    The figure's legend, which would take most of the time, is left out.
    """
    monkeypatch.setattr(style, "_legend_entries", lambda figure: {})
    study = SimpleNamespace(fits=Fits(mean=(10, 40)), shown=Shown(delta_x=list(SHOWN)))

    def panels(name, ensembles=(*FREE, *AHEAD)):
        results = Results(SimpleNamespace(study=study))
        results.ensembles, results.limits = list(ensembles), [LIMIT]
        return figure_spec_named(name).draw(results).axes

    return panels


def points_of(axes):
    """Yield each series with error bars, as an array (x, y, error), and whether it is hollow."""
    for line, _, (bars,) in axes.containers:
        if len(xy := line.get_xydata()):
            ends = np.array(bars.get_segments())[:, :, 1]
            np.testing.assert_allclose(ends.mean(axis=1), xy[:, 1], atol=1e-12)
            yield np.c_[xy, np.diff(ends) / 2].T, line.get_markerfacecolor() == "white"


def is_among(wanted, found):
    """Return whether one of the arrays `found` equals the stacked columns `wanted`."""
    wanted = np.array(np.broadcast_arrays(*wanted))
    return any(
        each.shape == wanted.shape and np.allclose(each, wanted, rtol=1e-7, atol=1e-12)
        for each in found
    )


def assert_points(axes, x, y, error, hollow=False):
    """Assert that the panel has these points, as a filled and a hollow series as `hollow` says."""
    x, y, error, hollow = np.broadcast_arrays(x, y, error, hollow)
    for kind in set(hollow):
        found = [series for series, is_hollow in points_of(axes) if is_hollow == kind]
        assert is_among([each[hollow == kind] for each in (x, y, error)], found)


def curves_of(axes):
    """Return the array (x, y) of everything plotted in the panel without error bars."""
    markers = [container[0] for container in axes.containers]
    curves = (line.get_xydata().T for line in axes.lines if line not in markers)
    return [curve for curve in curves if curve.size]


def assert_curve(axes, x, y):
    assert is_among([x, y], curves_of(axes))


def assert_formula(axes, formula):
    """Assert that some curve of more than three points follows y = formula(x)."""
    curves = (curve for curve in curves_of(axes) if curve.shape[1] > 3)
    assert any(np.allclose(y, formula(x), rtol=1e-7, atol=0) for x, y in curves)


def binned(values, edges):
    """Return the centres of the bins that hold values, and their densities with errors."""
    low, high = edges[:-1], edges[1:]
    counts = ((low <= values[:, None]) & (values[:, None] < high)).sum(axis=0)
    errors = np.sqrt(counts * (1 - counts / len(values)))
    columns = (low + high) / 2, *(each / len(values) / (high - low) for each in (counts, errors))
    return [column[counts > 0] for column in columns]


def assert_histogram(axes, place, values, lift=0):
    """Assert that series `place` is a histogram of the values, raised by `lift`.

    The bins are taken to be even, and their edges are read off the points.
    """
    (centres, _, _), _ = list(points_of(axes))[place]
    width = np.diff(centres).min()
    x, density, error = binned(
        values, np.arange(centres[0] - width / 2, centres[-1] + width, width)
    )
    assert density.sum() * width > 0.99
    assert_points(axes, x, density + lift, error)


def ln_mean(log_n):
    return np.log(np.exp(log_n).mean(axis=0))


def is_unreliable(log_n):
    return np.exp(log_n).sum(axis=0) ** 2 < 100 * np.exp(2 * log_n).sum(axis=0)


def free_scale(T, size):
    """Return the logarithm of the scale by which figures 4 and 7 divide n."""
    return np.log(size) + GAMMA0 * size - size**2 / (2 * DIFFUSIVITY * T)


def assert_law(axes, place, ensemble, size, shift=0, lift=0):
    """Assert that the panel has the sampled and the exact law of (ln n - shift) / ln 10."""
    assert_histogram(axes, place, (ensemble.log_n[:, SHOWN[size]] - shift) / LN10, lift)
    log_n, density = ensemble.solved.densities[size]
    assert_curve(axes, (log_n - shift) / LN10, density * LN10 + lift)


def test_figure_3(draw):
    edges = np.array([*np.arange(11) * 0.3, 3.4, 3.9, 4.5, 5.2, 6])
    counts = [[each.log_n[:, 5] for each in FREE], FREE[1].log_n[:, [1, 5]].T]
    for axes, series in zip(draw("3"), counts, strict=True):
        for n, factor in zip(np.exp(series), (1, 0.1), strict=True):
            x, density, error = binned(n / n.mean(), edges)
            assert_points(axes, x, factor * density, factor * error)
            assert_curve(axes, edges, factor * np.exp(-edges))


def test_figure_4(draw):
    by_time, by_window = draw("4")
    mean = np.exp(FREE[1].log_n[:, 5]).mean()
    for place, size in enumerate(SHOWN):
        assert_law(by_time, place, FREE[place], 30, lift=place / 2)
        assert_law(by_window, place, FREE[1], size, free_scale(2000, size), lift=place / 2)
    for axes, c in ((by_time, mean), (by_window, mean / np.exp(free_scale(2000, 30)))):
        assert_formula(axes, lambda x, c=c: LN10 * 10**x / c * np.exp(-(10**x) / c) + 0.5)


@pytest.mark.parametrize(("name", "ensembles"), [("5", FREE), ("8", AHEAD)])
def test_figures_5_and_8_have_the_jackknifes_bars(draw, name, ensembles):
    axes = draw(name)[0]
    for each in ensembles:
        y, hollow = np.exp(ln_mean(each.log_n) - GAMMA0 * SIZES), is_unreliable(each.log_n)
        assert 0 < hollow.sum() < len(SIZES)
        assert_points(axes, SIZES, y, y * left_out_error(ln_mean, each.log_n), hollow)
        assert_curve(axes, SIZES, np.exp(each.solved["ln_mean_n"] - GAMMA0 * SIZES))
    limit = [SIZES, np.exp(LIMIT["ln_mean_n"] - GAMMA0 * SIZES)]
    assert is_among(limit, curves_of(axes)) == (name == "8")


def resampled_error(statistic, log_n):
    """Return the bootstrap error of a statistic, from the resamplings that the figures use."""
    return np.std([statistic(log_n[rows]) for rows in est._resamplings(COUNT, 50)], 0, ddof=1)


def test_figure_5_has_the_best_fit_and_what_it_misses(draw):
    from scipy.optimize import curve_fit

    def formula(x, c, a):
        return np.log(c * (x + a)) - (x + a) ** 2 / (2 * DIFFUSIVITY * 2000)

    (means, misses), x, log_n = draw("5"), SIZES[1:], FREE[1].log_n[:, 1:]
    y, sigma = ln_mean(log_n) - GAMMA0 * x, resampled_error(ln_mean, log_n)
    best, _ = curve_fit(formula, x, y, (1, 4), sigma, xtol=1e-14, ftol=1e-14)
    found = np.hstack([series for series, _ in points_of(misses)])
    wanted = [x, y - formula(x, *best), left_out_error(ln_mean, log_n)]
    np.testing.assert_allclose(found[:, found[0].argsort()], wanted, atol=1e-5)
    exact = FREE[1].solved["ln_mean_n"][1:] - GAMMA0 * x - formula(x, *best)
    np.testing.assert_allclose(curves_of(misses)[0], [x, exact], atol=1e-5)
    grid, curve = curves_of(means)[-1]
    np.testing.assert_allclose(curve[40:], np.exp(formula(grid[40:], *best)), rtol=1e-4)


def test_figure_6(draw):
    for axes, size in zip(draw("6"), SHOWN, strict=True):
        (_, (zero, _)) = curves_of(axes)[-1]  # This thin line is the raised series' zero.
        assert_law(axes, 0, AHEAD[0], size)
        assert_law(axes, 1, AHEAD[1], size, lift=zero)


def test_figure_7(draw):
    (axes,) = draw("7")
    for place, size in enumerate(SHOWN):
        assert_law(axes, place, AHEAD[1], size, free_scale(2001, size))


@pytest.mark.parametrize(
    ("name", "typical", "key"), [("9", np.median, "ln_median_n"), ("10", np.mean, "mean_ln_n")]
)
def test_figures_9_and_10(draw, name, typical, key):
    (ratios, slopes), x = draw(name), SIZES ** (2 / 3)

    def log_ratio(log_n):
        return typical(log_n, axis=0) - ln_mean(log_n)

    def slope(logs):
        return (logs[:-1] - logs[1:]) / (x[1:] - x[:-1])

    middles = (x[1:] + x[:-1]) / 2
    for log_n in (each.log_n for each in AHEAD):
        y, hollow = np.exp(log_ratio(log_n)), is_unreliable(log_n)
        assert_points(ratios, x, y, y * resampled_error(log_ratio, log_n), hollow)
        error = resampled_error(lambda rows: slope(log_ratio(rows)), log_n)
        assert_points(slopes, middles, slope(np.log(y)), error, hollow[1:] | hollow[:-1])
    for solved in (*(each.solved for each in AHEAD), LIMIT):
        assert_curve(ratios, x, np.exp(solved[key] - solved["ln_mean_n"]))
        assert_curve(slopes, middles, slope(solved[key] - solved["ln_mean_n"]))
    weights = 1 / resampled_error(log_ratio, log_n)
    line = np.polyfit(x[1:], np.log(y[1:]), 1, w=weights[1:])
    np.testing.assert_allclose(
        curves_of(ratios)[-1], [x[1:], np.exp(np.polyval(line, x[1:]))], 1e-5
    )
    np.testing.assert_allclose(curves_of(slopes)[-1][1], -line[0], 1e-5)


def plain_mean(values):
    """Return the mean of each column, and its textbook standard error."""
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def test_the_limit_law(draw):
    law, means, spreads = draw("limit_law", AHEAD[1:])
    deficits = (GAMMA0 * SIZES - AHEAD[1].log_n) / SIZES ** (2 / 3)
    assert_points(means, SIZES, *plain_mean(deficits))
    error = left_out_error(lambda rows: rows.std(axis=0, ddof=1), deficits)
    assert_points(spreads, SIZES, deficits.std(axis=0, ddof=1), error)
    x, density, error = binned(deficits[:, -1], np.arange(-1, 3.7, 0.2))
    assert_points(law, x, density + 3 * 0.4, error)


def test_the_distance_from_the_limit_law_is_that_of_kolmogorov_and_smirnov():
    ensemble = AHEAD[1]
    deficits = (GAMMA0 * SIZES[-1] - ensemble.log_n[:, -1]) / SIZES[-1] ** (2 / 3)
    expected = stats.kstest(deficits, lambda x: 1 - np.interp(x, *limit_tail(ensemble.spec)))
    *_, widest = limit_rows(ensemble)
    assert widest["ks_distance"] == pytest.approx(expected.statistic)


def test_the_published_rule(draw):
    ensemble = made_up(1001, xmin=1400, sampler="step", rule="published")
    (logs, means), log_n = draw("published_rule", [ensemble]), ensemble.log_n
    assert_points(logs, SIZES, *plain_mean(log_n - ensemble.solved["mean_ln_n"]))
    miss = ln_mean(log_n) - ensemble.solved["ln_mean_n"]
    assert_points(means, SIZES, miss, left_out_error(ln_mean, log_n))


def test_the_bias(draw):
    """So few realizations give no control variate."""
    ensemble = replace(AHEAD[0], planned=AHEAD[0].planned._replace(log_moments_at=(30,)))
    (logs, means), log_n = draw("bias", [ensemble]), ensemble.log_n[:, [5]]
    assert_points(logs, 100, *plain_mean(log_n - ensemble.solved["mean_ln_n"][5]))
    miss = ln_mean(log_n) - ensemble.solved["ln_mean_n"][5]
    assert_points(means, 100, miss, left_out_error(ln_mean, log_n))


def test_universality(draw):
    for axes, each in zip(draw("universality"), (FREE[0], AHEAD[0]), strict=True):
        assert len({series.get_label() for series in axes.containers}) == 2
        mean, (log_n, density) = each.solved["ln_mean_n"][-1], each.solved.densities[40]
        assert_histogram(axes, 0, each.log_n[:, -1] - mean)
        assert_curve(axes, log_n - mean, density)


def test_a_shortfall_below_the_sampled_mean_has_that_means_noise():
    def shortfall(log_n):
        return ln_mean(log_n) - log_n.mean()

    (row,) = universality_rows(ensemble_of(FREE[0].log_n, {}, sizes=SIZES, T=1000))
    log_n = FREE[0].log_n[:, -1]
    found = row["shortfall"], row["shortfall_error"]
    assert found == pytest.approx((shortfall(log_n), resampled_error(shortfall, log_n)))


@pytest.mark.parametrize("model", ["lattice", "bbm"])
def test_the_ancestors(draw, model):
    """The ancestor lives at step k or later with the chance 1 - k / 1000."""
    times = np.random.default_rng(1).integers(1000, size=COUNT) / 100
    exact = {"ancestor_time": np.linspace(0, 10, 1001), "ancestor_tail": np.linspace(1, 0, 1001)}
    keys = {"T": 10, "xmin": 15, "sampler": "tree", "model": model}
    ensemble = ensemble_of(np.zeros((COUNT, 1)), exact, sizes=[1], **keys)
    ensemble.columns.update(dict.fromkeys(ANCESTORS, times * np.nan) | {"ancestor_beyond": times})
    tails, bins = draw("ancestors", [ensemble])
    (((x, y, error), _),) = points_of(tails)
    later = (times[:, None] > 10 * x - 1e-9).sum(axis=0)
    kept = np.clip(later, 1, COUNT - 1)
    assert later.max() == COUNT
    assert is_among([later, np.sqrt(kept * (1 - kept / COUNT))], [COUNT * np.array([y, error])])
    assert_formula(tails, lambda x: 1 - x)
    shares, edges, _ = bins.patches[0].get_data()
    np.testing.assert_allclose(shares, np.diff(edges))
    ((found, _),) = points_of(bins)
    counts = np.histogram(times / 10, edges)[0]
    np.testing.assert_allclose(found[1] * COUNT, counts[counts > 0])


def test_the_genealogy(draw):
    rng = np.random.default_rng(1)
    keys = {"T": "inf", "model": {"rate": 2}, "leaders": 3, "beta": 5, "distance": 1}
    ensemble = ensemble_of(np.zeros((COUNT, 1)), {}, sizes=[4], **keys)
    first = rng.exponential(0.1, COUNT)
    second = first / 2 + rng.exponential(0.1, COUNT)
    ages = np.where(rng.random(COUNT) < 0.3, np.inf, rng.exponential(5, COUNT))
    ensemble.columns.update(
        {f"{name}.age": ages * np.nan for name in ANCESTORS} | {"ancestor_pair.age": ages},
        tip=np.zeros(COUNT),
        leaders=-np.column_stack([0 * first, first, first + second]),
    )
    gaps, older, _ = draw("genealogy", [ensemble])
    (((x, y, _), _),) = points_of(gaps)  # γ0 is 2, and the bins are 0.2 wide.
    assert y == pytest.approx([2 * second[abs(2 * first - at) < 0.1].mean() for at in x])
    (((x, y, _), _),) = points_of(older)
    assert y == pytest.approx((2 * ages[:, None] > x).mean(axis=0))

    def correlation(rows):
        return np.corrcoef(rows.T)[0, 1]

    pairs = np.column_stack([first, second])
    of_gaps, recent = genealogy_rows(ensemble)
    assert of_gaps["value"] == pytest.approx(correlation(pairs))
    assert of_gaps["error"] == pytest.approx(left_out_error(correlation, pairs), rel=0.1)
    assert (recent["value"], recent["predicted"]) == pytest.approx((np.mean(ages < np.inf), 0.6))


def test_the_tree_is_the_first_of_its_ensemble(draw):
    keys = {"T": 30, "xmin": 45, "model": "bbm", "sampler": "tree"}
    moving, whole, end = draw("tree", [ensemble_of(np.zeros((2, 1)), {}, sizes=[3], **keys)])
    (tree,) = brwtip.trees(**keys, delta_x=3, n=1)
    assert sorted(end.lines[1].get_xdata()) == pytest.approx(tree.leaves[::-1] - tree.leaves[0])
    assert whole.lines[0].get_xydata()[-1] == pytest.approx([tree.leaves[0], 30])
    assert moving.lines[0].get_xdata()[-1] == pytest.approx(tree.leaves[0] - 30 * np.sqrt(2))


def test_the_local_zeta(draw):
    for axes, key in zip(draw("local_zeta"), ("mean_ln_n", "ln_median_n"), strict=False):
        drawn = [y for _, y in curves_of(axes)]
        for solved in (*(each.solved for each in AHEAD), LIMIT):
            zeta = np.diff(solved["ln_mean_n"] - solved[key]) / np.diff(SIZES ** (2 / 3))
            assert is_among(zeta, drawn)


def test_the_gaps(draw):
    """The third leader is often beyond the widest window, and then counts as on its edge."""
    gaps = np.random.default_rng(1).integers(0, 20, size=(COUNT, 2)) / 10
    depths = np.c_[np.zeros(COUNT), gaps.cumsum(axis=1)]
    exact = {"mean_gaps": np.array([0.9, 0.8, 0.7]), "first_gap_tail": np.array([0.9, 0.5, 0.2])}
    ensemble = ensemble_of(np.zeros((COUNT, 2)), exact, sizes=[1, 3], T=10, leaders=3)
    leaders = np.where(depths > 3, np.nan, 7 - depths)
    ensemble.columns.update(tip=leaders[:, 0], leaders=leaders)
    by_rank, first = draw("gaps", [ensemble])
    seen = np.diff(np.minimum(depths, 3))
    assert_points(by_rank, [1, 2], seen.mean(axis=0), seen.std(axis=0, ddof=1) / COUNT**0.5)
    assert [ends[0, 1] for ends in by_rank.collections[1].get_segments()] == [0.9, 0.8]
    (((x, y, _), _),) = points_of(first)
    np.testing.assert_allclose(y, (gaps[:, :1] > x + 0.05).mean(axis=0))
    assert_curve(first, [0, 0.1, 0.2], exact["first_gap_tail"])


def test_the_long_tails(draw):
    """A realization lies as far behind the front as its rank in n, times the time left."""
    ranks, times = np.random.default_rng(1).permutation(COUNT).astype(float), np.array([4.0, 2, 1])
    ensemble = ensemble_of(ranks[:, None], {}, sizes=[3], T=10)
    script = SimpleNamespace(path=Path("long_tails.py"), digest="0")
    vars(ensemble)["planned"] = SimpleNamespace(spec=ensemble.spec, script=script)
    columns = np.tile(times, (COUNT, 1)), np.outer(ranks, times), ranks / 2, ranks * 0 + 2
    ensemble.columns.update(zip(COLUMNS, columns, strict=True))
    lines, prediction = draw("long_tails", [ensemble])
    for mean_rank in (237, 124.5, 12.5):
        assert_curve(lines, times[::-1], mean_rank * times[::-1])
    assert_curve(prediction, ranks / 2, ranks)
