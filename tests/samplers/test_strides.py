"""Tests of the leap sampler's strides, and of the truncated rows that long runs use with them.

They check that strides are taken when they should be, that they conserve the martingale weight, and
that they leave the counts and the line of descent to the tip with the right laws.

Each statistical test has a false-alarm rate of 1e-4 or less.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import brwtip
from brwtip.estimates.estimators import moments
from brwtip.fkpp import truncation
from brwtip.fkpp.building import build_table
from brwtip.fkpp.rows import log_tails
from brwtip.problem.spec import Spec
from brwtip.samplers.leap import batch, stride_tables
from brwtip.samplers.leap import strides as striding
from brwtip.samplers.leap.batch import Leaper, initial_population
from brwtip.samplers.leap.field import Field
from brwtip.samplers.leap.population import packed_anew, unpack
from brwtip.samplers.leap.stride_tables import Limits
from brwtip.samplers.leap.strides import Wall, _absorbed, _wall_in_half_nodes, stride_field
from brwtip.samplers.streams import streams
from brwtip.support.references import Reference
from helpers import MORTAL, assert_same_data, slow

GAUSSIAN = {"offspring": 2, "jump": {"gaussian_sd": 1}, "dx": 0.25}
LONG_JUMPS = {"offspring": {1: 0.98, 2: 0.02}, "jump": {-1: 0.5, 1: 0.5 - 1e-7, 60: 1e-7}}


def moves_within(leaper, table, slab, packed):
    """Yield the packed population before and after each leap or stride through the slab."""
    slabs = Reference(slab), Reference(next(table.lower_tail_slabs()))
    while (step := unpack(packed).step) > slab.step[0]:
        before, packed = packed, leaper.advance(*slabs, packed, step - 1)
        yield before, packed


def share_in_strides(spec, count=20):
    """Return the share of all steps that `count` realizations cross by strides."""
    table = build_table(spec)
    leaper, slabs, strided = Leaper(spec, table), list(table.leap_slabs()), 0
    for rng in streams(spec, table.question, range(count)):
        packed = initial_population(table, rng)
        for slab in slabs:
            for before, packed in moves_within(leaper, table, slab, packed):  # noqa: B020
                if unpack(packed).stride_start:
                    strided += unpack(before).step - unpack(packed).step
    return strided / count / spec.steps


@pytest.mark.parametrize(("model", "T"), [("lattice", 2000), ("bbm", 1000), (GAUSSIAN, 2000)])
def test_every_model_takes_strides(model, T):
    assert share_in_strides(Spec(model=model, T=T, delta_x=5)) > 0.25


def test_several_winners_take_strides_and_each_keeps_its_line():
    spec = Spec(T=2000, delta_x=5)
    table = build_table(spec)
    leaper, moves = Leaper(spec, table), []
    packed = initial_population(table, *streams(spec, table.question, [0]))
    for number, slab in enumerate(table.leap_slabs()):
        if number == 5:
            one, zeros = unpack(packed), np.zeros(2)
            winners = one.winners[0] + np.array([0.0, 400])
            packed = packed_anew(one._replace(winners=winners, lines=zeros, stride_origins=zeros))
        for start, packed in moves_within(leaper, table, slab, packed):  # noqa: B020
            before, after = unpack(start), unpack(packed)
            if after.stride_start and len(before.winners) == 2:
                np.testing.assert_array_equal(after.stride_origins, before.winners)
                moves.append(after.winners - before.winners)
    assert len(moves) > 5 and np.diff(moves).any()


@pytest.mark.parametrize(("T", "is_compiled"), [(100, False), (1000, True)])
def test_strides_are_compiled_only_where_there_is_time_for_one(T, is_compiled, monkeypatch):
    links, link = [], striding.take_stride.link
    monkeypatch.setattr(striding.take_stride, "link", lambda *a: links.append(a) or link(*a))
    brwtip.sample(T, delta_x=5, n=1)
    assert bool(links) == is_compiled


def test_a_law_with_rare_long_jumps_takes_none():
    assert share_in_strides(Spec(model=LONG_JUMPS, T=40_000, delta_x=5), count=2) == 0


@pytest.fixture(scope="module")
def constants():
    spec = Spec(T=2000, delta_x=5)
    return Leaper(spec, build_table(spec)).constants


@given(st.integers(1, 30), st.lists(st.floats(0.01, 1), min_size=1, max_size=60))
def test_a_stride_keeps_the_martingale_weight_of_the_field_and_its_births(
    constants, length, masses
):
    """Both terms of (y + y0) exp(-γ0 y) are conserved. A birth is on the wall, where y = 0."""
    frame, _, grid, _, strides, work = constants
    travel = strides.speed * length * strides.unit * frame.leap
    wall = 1000 * grid.spacing + travel  # The wall ends on a node.

    def weight_terms(field, wall):
        y = (field.first + np.arange(len(field.entries))) * grid.spacing - wall
        plain = field.entries / grid.unit[: len(y)] * np.exp(-strides.tilt * y)
        return np.array([plain.sum(), plain @ y])

    before = Field(math.ceil(wall / grid.spacing) + 1, np.array(masses))
    born = _absorbed(strides, frame, grid, before, wall, length)
    buffers = work.field, work.next_field
    first, size = stride_field(strides, frame, grid, work, before, wall, length, 10**4, buffers)
    after = weight_terms(Field(first, work.field[:size]), wall - travel)
    assert after[0] + born == pytest.approx(weight_terms(before, wall)[0], rel=1e-6)
    assert after[1] == pytest.approx(weight_terms(before, wall)[1], rel=1e-6)


@pytest.mark.parametrize("is_faulty", [False, True])
def test_stopping_at_the_first_cluster_loses_no_martingale_weight(
    constants, is_faulty, monkeypatch
):
    """The weight that is born equals the weight absorbed, summed over the clock's quantiles.

    The faulty case gives clusters one size wherever the wall is rounded to, and must be detected.
    """
    frame, _, grid, _, strides, _ = constants
    wall = Wall(1000 * grid.spacing, e_folds=6.0, cluster_size=3.0)
    field = Field(1001, 0.5 * np.arange(1.0, 60))  # An absorbing wall leaves such a ramp.
    if is_faulty:
        monkeypatch.setattr(striding, "_cluster_size", lambda *_: wall.cluster_size)
    monkeypatch.setattr(striding, "poisson", lambda stream, mean: mean)
    monkeypatch.setattr(striding, "exponential", lambda clock: clock)
    born = lost = 0
    for longest in range(5, 13):
        for clock in -np.log((np.arange(500) + 0.5) / 500):
            length, clusters = striding.stride_until_a_birth(
                strides, frame, grid, clock, field, wall, longest
            )
            travel = strides.speed * length * strides.unit * frame.leap
            y = (
                _wall_in_half_nodes(strides, frame, grid, wall.site, length) * grid.spacing / 2
                + travel
            )
            y = strides.tilt * (y - wall.site)
            weight = (wall.e_folds + y) * math.exp(-y)
            born += weight * clusters * striding._cluster_size(strides, frame, grid, wall, length)
            lost += weight * _absorbed(strides, frame, grid, field, wall.site, length)
    assert (abs(born / lost - 1) > 0.005) == is_faulty


@pytest.mark.parametrize(
    ("model", "T", "alpha"),
    [("lattice", 12_000, 0.5), slow("bbm", 8000, None), slow(MORTAL, 20_000, None)],
)
def test_truncated_rows_are_those_of_every_leap(model, T, alpha, monkeypatch):
    spec, finals, truncated = Spec(model=model, T=T, alpha=alpha, delta_x=5), [], []
    for saving in (math.inf, 0.1):
        monkeypatch.setattr(truncation, "_LEAST_SAVING", saving)
        table = build_table(spec)
        row = table.checkpoints[len(table.checkpoints) * 3 // 4]
        logs = log_tails(row.values, row.log_scale, table.frame.tilt)
        finals.append([table.log_p_tail, row.first, *logs[: len(logs) // 2][:1000]])
        truncated.append(any(slab.is_truncated for slab in table.leap_slabs()))
    assert truncated == [False, True]
    np.testing.assert_allclose(*finals, rtol=0, atol=1e-7)


def line_of(realization):
    return {"line": realization.line}


def test_noting_the_line_changes_no_realization():
    options = {"T": 1500, "xmin": 2100, "delta_x": [2, 20], "n": 12, "leaders": 3}
    measured = brwtip.sample(**options, measure=line_of, times=np.linspace(0, 1500, 77))
    del measured.columns["line"]
    assert_same_data(measured, brwtip.sample(**options))


@pytest.mark.parametrize("model", ["lattice", slow("bbm")])
def test_the_line_keeps_its_law_within_strides_and_across_them(model, monkeypatch):
    """The reference takes leaps alone. The test detects a spread that is 25% off."""
    options = {"model": model, "delta_x": 0, "n": 1000, "measure": line_of}
    options["times"] = [0, 300, 302, 320, 500, 900]
    strided = np.diff(brwtip.sample(1000, **options)["line"])
    monkeypatch.setattr(stride_tables, "LIMITS", Limits(share_of_time_left=0))
    leapt = np.diff(brwtip.sample(1000, seed=2, **options)["line"])
    for ours, theirs in zip(strided.T.round(6), leapt.T.round(6), strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-5
        assert stats.levene(ours, theirs).pvalue > 1e-5


@pytest.mark.slow
def test_counts_after_strides_match_the_exact_values():
    """The test detects a shift of 0.05 in <ln n> or ln <n>."""
    ensemble = brwtip.sample(1500, delta_x=[2, 30], n=16_000)
    solver, found = ensemble.exact(), moments(ensemble.log_n)
    exact = [solver.ln_mean_n([2, 30]), *solver.ln_n_moments([2, 30])]
    for (value, error), expected in zip(found.values(), exact, strict=True):
        assert (abs(value - expected) < stats.norm.isf(1e-4 / 12) * error).all()


@pytest.mark.parametrize("model", ["lattice", "bbm", MORTAL], ids=str)
@pytest.mark.parametrize(("T", "has_strides"), [(4, False), (10**5, True)])
def test_a_warm_up_compiles_strides_only_for_a_long_run(model, T, has_strides, monkeypatch):
    linked, link = [], batch.link_to_strides
    monkeypatch.setattr(batch, "link_to_strides", lambda *each: linked.append(1) or link(*each))
    warm_up = Spec.of(model=model, T=T, delta_x=1).warm_up
    brwtip.sample(warm_up.T, delta_x=0, n=1, model=model)
    assert bool(linked) == has_strides and warm_up.T < 10**4
