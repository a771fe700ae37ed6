"""Tests of the reading of laws of jumps and offspring, as users give them.

Every discrete family of scipy must keep its probabilities or be refused with a reason. Any model
must give the same samples after a round trip through a file.
"""

import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import brwtip
from brwtip import BRW, BrwtipError
from brwtip.problem.kinds import model_from
from helpers import assert_same_data, laws

pytestmark = pytest.mark.filterwarnings("ignore::brwtip.support.errors.Note")
# Parameters for which each family has a light tail. Those that reach below 0 are moved up.
FAMILIES = {
    "bernoulli": (0.4, 1),
    "betabinom": (6, 2.3, 0.7),
    "betanbinom": (3, 40, 9),
    "binom": (5, 0.4),
    "boltzmann": (0.4, 9),
    "dlaplace": (1.2, 30),
    "geom": (0.5,),
    "hypergeom": (20, 7, 6),
    "logser": (0.25,),
    "nbinom": (3, 0.6),
    "nchypergeom_fisher": (14, 8, 6, 0.5),
    "nchypergeom_wallenius": (14, 8, 6, 0.5),
    "nhypergeom": (20, 7, 3),
    "planck": (0.5,),
    "poisson": (1.7,),
    "poisson_binom": ([0.1, 0.6, 0.7, 0.8],),
    "randint": (1, 5),
    "skellam": (2, 1, 20),
    "yulesimon": (30,),
    "zipf": (9,),
    "zipfian": (1.25, 10),
}
DISTRIBUTIONS = {name: getattr(stats, name)(*given) for name, given in FAMILIES.items()}
DISTRIBUTIONS["by values"] = stats.rv_discrete(values=([0, 3], [0.25, 0.75]))
if hasattr(stats, "Binomial"):  # from scipy 1.16 on
    DISTRIBUTIONS["Binomial"] = stats.Binomial(n=4, p=0.5)
    DISTRIBUTIONS["made from logser"] = stats.make_distribution(stats.logser)(p=0.25)


def test_no_family_of_scipy_is_left_out():
    names = {name for name, each in vars(stats).items() if isinstance(each, stats.rv_discrete)}
    assert names == FAMILIES.keys()


@pytest.mark.parametrize("distribution", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
def test_a_discrete_family_keeps_its_probabilities(distribution):
    as_offspring = BRW(offspring=distribution, jump={-1: 0.5, 1: 0.5}).offspring
    for law in (as_offspring, BRW(offspring=2, jump=distribution).jump):
        values, probabilities = np.array(law).T
        np.testing.assert_allclose(probabilities, distribution.pmf(values), rtol=1e-9)
        assert values @ probabilities == pytest.approx(distribution.mean(), rel=1e-8)


@pytest.mark.parametrize(
    ("distribution", "cause"),
    [
        (stats.rv_discrete(values=([1, 2.5], [0.9, 0.1])), "needs whole numbers"),
        (stats.binom(4, 0.5, loc=0.25), "needs whole numbers"),
        (stats.yulesimon(2), "beyond the limit"),
        (stats.poisson(1000), "beyond the limit"),
        (stats.binom(4, 1.5), "one valid value"),
        (stats.binom([4, 5], 0.5), "one valid value"),
    ],
)
def test_a_discrete_law_that_cannot_be_held_is_refused(distribution, cause):
    for keys in ({"offspring": distribution, "jump": 1}, {"offspring": 2, "jump": distribution}):
        with pytest.raises(BrwtipError, match=cause):
            BRW(**keys)


THIRDS = st.integers(1, 12).map(lambda count: count / 3) | st.floats(0.5, 3)


@st.composite
def models(draw):
    """Draw a model in any of the ways to state one, with numbers that have no short decimal
    form."""
    size, shift, share = draw(THIRDS), draw(THIRDS) - 1, draw(THIRDS) / 9
    jumps = [
        {"uniform": [-size, size + shift + 1]},
        {"gaussian_sd": size, "mean": shift},
        {"laplace_scale": size, "mean": shift},
        {-1: share, 0: 0.9 - share, 2: 0.1},
        stats.triang(share, -2 * size, 5 * size),
    ]
    offspring = [2, {0: share / 2, 2: 1 - share / 2}, {"poisson": 1.2 + share}, stats.logser(share)]
    law = {"offspring": draw(st.sampled_from(offspring)), "jump": draw(st.sampled_from(jumps))}
    others = [
        st.just({"dt": share / 3, "dx": size}),
        st.just({"dt": 1 / 3, "dx": size, "p_branch": share, "p_left": 1 / 7}),
        st.just({"variance": size, "rate": share}),
        laws(),
    ]
    return draw(st.just(law | {"dx": size / 3}) | st.one_of(others))


def assert_replays(ensemble, folder):
    ensemble.save(folder / "e.h5")
    for stored in (ensemble.parameters, brwtip.load(folder / "e.h5").parameters):
        again = brwtip.sample(**json.loads(json.dumps(stored)), n=len(ensemble))
        assert again._header.spec.model == ensemble._header.spec.model
        assert again.parameters == stored
        assert_same_data(again, ensemble)


def test_a_law_in_thirds_is_replayed(tmp_path):
    model = BRW(offspring=2, jump={"uniform": [-1 / 3, 2 / 3]}, dx=1 / 3)
    assert_replays(brwtip.sample(30, delta_x=3, n=3, model=model), tmp_path)


def test_a_law_in_decimals_keeps_the_form_that_stored_files_have():
    assert BRW(offspring=2, jump={"uniform": [-0.1, 0.7]}, dx=0.1).model_dump()["jump"] == {
        "uniform": [-0.1, 0.7]
    }


@given(models(), st.sampled_from([None, "step", "tree"]), st.data())
def test_any_ensemble_is_replayed_from_its_parameters(tmp_path_factory, model, sampler, data):
    model = model if isinstance(model, BRW) else model_from(model)
    T, size = 12 * getattr(model, "dt", 1 / 3), data.draw(THIRDS)
    median = brwtip.front(T, model=model).median
    conditions = [{}, {"xmin": median + 1 / 7}, {"xmax": median + 1 / 7}, {"alpha": 2 / 3}]
    keys = {"sampler": sampler, **data.draw(st.sampled_from(conditions))}
    try:
        ensemble = brwtip.sample(T, delta_x=[size / 7, size], n=3, model=model, leaders=2, **keys)
    except BrwtipError:  # such as trees of bbm, or alpha without a front
        assume(False)
    assert_replays(ensemble, tmp_path_factory.mktemp("replay"))
