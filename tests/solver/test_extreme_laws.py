"""The solver on laws and conditions at the edges of what is accepted, and its checks of itself.

Values are held to closed forms and to `PlainRecursion`, and the samplers to the solver. The checks
are tested by planting faults that they must catch.

The sampled cases make 13 comparisons at 4.5σ: a false-alarm rate below 1e-4 in all.
"""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_recursion import PlainRecursion

import brwtip
from brwtip import BRW, BrwtipError, Lattice
from brwtip.problem.spec import Spec
from brwtip.solver import refinement
from brwtip.solver.checks import FailedCheck
from brwtip.solver.method import Bounded, OutOfRange
from brwtip.solver.recursion import method as recursion
from brwtip.solver.untilted.method import UntiltedMethod
from brwtip.support.validation import digest_of
from helpers import assert_within, slow

pytestmark = pytest.mark.filterwarnings("ignore::brwtip.support.errors.Note")
KEEPS_UP = BRW(offspring=3, jump={-1: 0.5, 1: 0.5})
NARROW_PEAKS = BRW(offspring=3, jump={-2: 1 - 1e-8, -1: 1e-8, 0: 1e-20})
MOSTLY_SPLITS = Lattice(dt=1, dx=1, p_branch=0.9)


@pytest.mark.parametrize("T", [100, 200, 2000])
def test_a_tip_on_the_last_site_is_a_thinned_tree_that_survives(T):
    """Each of three children jumps right with probability 1/2, so q = ((1 + q) / 2)³ = √5 - 2."""
    solver, survival = brwtip.exact(T, T, model=KEEPS_UP), 3 - math.sqrt(5)
    assert_within(solver, lambda s: s.ln_p_tail, math.log(survival))
    if T < 1000:
        assert_within(solver, lambda s: s.ln_mean_n(0), T * math.log(1.5) - math.log(survival))
    else:
        with pytest.raises(BrwtipError, match="out of the exact solver's range"):
            solver.ln_mean_n(0)
    positions, law = brwtip.exact(T, model=KEEPS_UP).tip_law()
    assert (positions[law > 0][-1], law[law > 0][-1]) == pytest.approx((T, survival), rel=1e-11)


@pytest.mark.parametrize("size", [10, 30, 55])
def test_a_line_that_jumps_ahead_at_every_step_is_alone_in_any_window(size):
    solver = brwtip.exact(60, 60, model=MOSTLY_SPLITS)
    assert_within(solver, lambda s: s.p_n(size, 2), [1, 0])
    assert_within(solver, lambda s: s.ln_n_moments(size), [0, 0])
    assert_within(solver, lambda s: s.ln_mean_n(size), 0)


@pytest.mark.parametrize(
    ("model", "T", "condition", "span"),
    [
        (Lattice(dt=1, dx=1, p_branch=0.7, p_right=0.27), 60, {"xmin": 58}, 30),  # a lone line
        (BRW(offspring=2, jump={-2: 1e-3, -1: 1 - 1e-3 - 1e-9, 0: 1e-9}), 80, {}, 1),  # steep
        (BRW(offspring={0: 1e-13, 4: 1 - 1e-13}, jump={0: 0.1, 1: 0.9}), 3, {"xmax": 0}, 1),
        (BRW(offspring=3, jump={0: 1 - 1e-6 / 3, 1: 1e-6 / 3}), 135, {}, 0),  # its mean, too
        (NARROW_PEAKS, 40, {"tip": -64}, 10),
        (BRW(offspring=12, jump=1), 7, {}, 3),  # all on one site
    ],
)
def test_cases_in_which_rounding_or_a_cut_can_grow(model, T, condition, span):
    assert_as_plain(model, T, condition, span)


def assert_as_plain(model, T, condition, span):
    """Assert that the solver's values are within their stated errors of the plain recursion's."""
    solver, plain = brwtip.exact(T, model=model, **condition), PlainRecursion(model, T, **condition)
    assert_within(solver, lambda s: s.ln_p_tail, plain.ln_p)
    places = np.round(solver.tip_law()[0]).astype(int) - plain.positions[0]
    is_possible = (places >= 0) & (places < len(plain.positions))
    true = np.where(is_possible, plain.tip_law[places * is_possible] / plain.p, 0)
    assert_within(solver, lambda s: s.tip_law()[1], true)
    assert_within(solver, lambda s: s.ln_mean_n(span), plain.ln_mean_n(span))
    assert_within(solver, lambda s: s.p_n(span, 3), plain.p_n(span, 3))
    assert_within(solver, lambda s: s.ln_n_moments(span), plain.ln_n_moments(span))


@st.composite
def extreme_laws(draw):
    """Draw a law with or without a front, whose probabilities may be as small as 1e-14."""

    def with_shares(keys):
        weights = [draw(st.sampled_from([1, 3, 50, 1e-3, 1e-6, 1e-12])) for _ in keys]
        return {key: weight / sum(weights) for key, weight in zip(keys, weights, strict=True)}

    def some_of(values):
        return draw(st.lists(st.sampled_from(values), min_size=1, max_size=3, unique=True))

    def jump():
        return with_shares(some_of(range(-2, 3)))

    try:
        if (kind := draw(st.integers(0, 2))) == 0:
            return BRW(offspring=with_shares(some_of([2, 3, 8, 1, 0])), jump=jump())
        if kind == 1:
            sizes = with_shares(some_of([2, 3, 1, 0]))
            broods = [{"p": p, "children": [jump() for _ in range(k)]} for k, p in sizes.items()]
            return BRW(outcomes=broods)
        p_branch = draw(st.sampled_from([0.9, 0.5, 0.05, 0.999]))
        p_right = (1 - p_branch) * draw(st.sampled_from([0.5, 0.99, 0.01]))
        return Lattice(dt=1, dx=1, p_branch=p_branch, p_right=p_right)
    except BrwtipError:
        assume(False)


@pytest.mark.parametrize(("examples", "times"), [(25, [25, 7, 2]), slow(40, [60, 40])])
def test_any_law_and_condition_against_extended_precision(examples, times):
    @settings(max_examples=examples)
    @given(extreme_laws(), st.sampled_from(times), st.sampled_from([30, 10, 3, 0]), st.data())
    def check(model, T, span, data):
        free = PlainRecursion(model, T)
        possible = free.positions[free.tip_law > 1e-200].tolist()
        assume(possible)
        place = st.sampled_from(possible[-3:]) | st.sampled_from(possible)
        keys = data.draw(st.sampled_from([["xmin"], [], ["tip"], ["xmax"], ["xmin", "xmax"]]))
        condition = dict(zip(keys, sorted(data.draw(place) for _ in keys), strict=True))
        try:
            brwtip.exact(T, model=model, **condition).ln_p_tail  # noqa: B018
        except FailedCheck:
            raise
        except BrwtipError:  # a law or a tip that is refused by name
            assume(False)
        try:
            assert_as_plain(model, T, condition, span)
        except OutOfRange:
            assume(False)

    check()


@pytest.mark.parametrize(
    ("model", "keys", "sampler"),
    [
        (KEEPS_UP, {"T": 100, "delta_x": 4}, "step"),
        (KEEPS_UP, {"T": 100, "xmax": 98, "delta_x": 0}, "step"),
        (BRW(offspring=2, jump={-1: 0.49, 1: 0.51}), {"T": 12, "delta_x": 2}, "tree"),
        *((MOSTLY_SPLITS, {"T": 60, "xmin": 57, "delta_x": 30}, each) for each in ("leap", "step")),
        (BRW(offspring={0: 1e-18, 4: 1}, jump={0: 0.1, 1: 0.9}), {"T": 3, "xmax": 0}, "step"),
    ],
)
def test_the_samplers_on_such_laws(model, keys, sampler):
    """1000 realizations show a shift of <ln n> by a seventh of its spread."""
    ensemble = brwtip.sample(**{"delta_x": 0} | keys, model=model, sampler=sampler, n=1000)
    solver = ensemble.exact()
    mean, sd = solver.ln_n_moments(ensemble.delta_x[0])
    assert abs(ensemble.log_n.mean() - mean) <= 4.5 * sd / math.sqrt(1000) + 1e-5
    positions, law = solver.tip_law()
    spread = math.sqrt((positions - positions @ law) ** 2 @ law)
    assert abs(ensemble.tip.mean() - positions @ law) <= 4.5 * spread / math.sqrt(1000) + 1e-9


def test_the_mean_on_a_steep_front_has_a_true_error_where_untilted_rows_cannot_serve(monkeypatch):
    monkeypatch.setattr(recursion.Recursion, "_untilted", None)
    model = BRW(offspring=3, jump={0: 1 - 1e-6 / 3, 1: 1e-6 / 3})
    solver, true = brwtip.exact(135, model=model), PlainRecursion(model, 135).ln_mean_n(0)
    assert_within(solver, lambda s: s.ln_mean_n(0), true)
    with pytest.raises(OutOfRange, match="too steep"):
        brwtip.exact(40, model=BRW(offspring=3, jump={0: 1, 1: 1e-15})).ln_mean_n(0)


@pytest.mark.parametrize(("death", "is_new"), [(1e-18, True), (1e-3, False)])
def test_stored_samples_in_which_a_rare_death_was_lost_are_not_reused(death, is_new):
    model = BRW(offspring={0: death, 4: 1 - death}, jump={0: 0.1, 1: 0.9})
    spec = Spec(model=model, T=3, xmax=0, delta_x=0)
    assert (spec.digest != digest_of([spec.model_dump(), 1, 1])) == is_new


def with_fault(owner, name, spoil):
    """Return a function that makes one part of the solver give spoilt results."""

    def plant(monkeypatch):
        sound = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: spoil(sound(*given), *given))

    return plant


def in_the_recursion(name, spoil):
    return with_fault(recursion.Recursion, name, lambda found, *_: spoil(found))


LEAKS = with_fault(recursion, "weighted_tip_law", lambda found, *_: (found[0], 0.999 * found[1]))
TOO_FEW = in_the_recursion("ln_mean_n", lambda _: 0.0)
FAULTS = {
    "must be 1 at λ = 1": (LEAKS, lambda s: s.ln_n_moments(3)),
    "must sum to 1": (LEAKS, lambda s: s.tip_law()),
    "<ln n> must not exceed": (TOO_FEW, lambda s: s.ln_n_moments(3)),
    "must allow for <n>": (TOO_FEW, lambda s: s.p_n(3, 2)),
    "at least 1": (in_the_recursion("ln_mean_n", lambda _: math.nan), lambda s: s.ln_mean_n(3)),
    "more than 1": (in_the_recursion("generating", lambda g: 2 * g), lambda s: s.p_n(0, 4)),
    "must not rise": (
        in_the_recursion("ancestor_law", lambda law: (law[0], law[1][::-1])),
        lambda s: s.ancestor_law(),
    ),
    "from 0 to 1": (
        with_fault(refinement, "first_branching_law", lambda law, _: Bounded.of(2 * law.value)),
        lambda s: s.first_branching_law(),
    ),
}


@pytest.mark.parametrize("relation", FAULTS)
def test_a_result_that_breaks_a_relation_is_withheld(relation, monkeypatch):
    plant, ask = FAULTS[relation]
    keys = {"T": 20, "model": Lattice(dt=1, dx=1, p_branch=0.2)}
    ask(brwtip.exact(**keys))
    plant(monkeypatch)
    with pytest.raises(FailedCheck, match=f"fails one of its own checks.*{relation}"):
        ask(brwtip.exact(**keys))


def test_the_two_routes_to_a_conditions_probability_are_compared(monkeypatch):
    def drifted(row, *_):
        return row._replace(parts=(1 + 1e-8) * row.parts)

    with_fault(UntiltedMethod, "_last_row", drifted)(monkeypatch)
    with pytest.raises(FailedCheck, match="must add up to the probability"):
        brwtip.exact(20, 20, model=KEEPS_UP).ln_p_tail  # noqa: B018
