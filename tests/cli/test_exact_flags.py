"""Tests of the weight e^(-βd), E[λ^n] and the mode, on the command line and in stored files."""

import json
import math

import numpy as np
import pytest

import brwtip
from brwtip.problem.question import Question
from brwtip.solver.exact import request_for
from brwtip.solver.request import cost_of
from brwtip.storage.container import load_record
from brwtip.storage.exact import parts_of
from brwtip.study.solving import as_text
from helpers import assert_refused, verb

EXACT = ("exact", "-T", 3, "--no-log-moments")


def test_the_flags_give_the_librarys_values():
    words = ("--delta", 1, 2, "--lambda", 0.5, "--lambda", 1, "--ln-complement", -3, "--json")
    counts = brwtip.exact(3)
    polymer = counts.weighted(lambda d: np.exp(-2 * d))
    lambdas = [0.5, 1, 1 - math.exp(-3)]
    _, row = json.loads(verb(*EXACT, *words, "--mode").stdout)
    assert row["generating"] == pytest.approx(counts.generating(2, lambdas), abs=1e-14)
    assert row["ln_mode_n"] == counts.ln_mode_n(2)
    _, row = json.loads(verb(*EXACT, *words, "--beta", 2).stdout)
    assert row["weighted_generating"] == pytest.approx(polymer.generating(2, lambdas), abs=1e-14)
    assert (row["beta"], row["weighted_ln_mean_n"]) == (2, polymer.ln_mean_n(2))
    assert not {"ln_mean_n", "generating"} & row.keys()


def test_a_file_with_a_weight_is_shown_and_serves_only_that_weight(tmp_path):
    path = tmp_path / "polymer.h5"
    verb(*EXACT, "--delta", 2, "--beta", 2, "--lambda", 0.5, "-o", path)
    shown = verb("show", path, "-o", tmp_path / "polymer.csv").stdout
    assert f"{load_record(path).arrays['weighted_generating'][0, 0]:.9g} ±" in shown
    verb(*EXACT, "--delta", 2, "--beta", 2, "--means", path)
    for other in ((), ("--beta", 1)):
        assert_refused(verb(*EXACT, "--delta", 2, *other, "--means", path, check=False), "weight")


def test_a_studys_jobs_never_take_over_values_of_another_weight(tmp_path):
    question = Question(T=3)
    for number, beta in enumerate([None, 2.0, 0.5, None]):
        log = -1.0 - number
        request = request_for(question, [2], beta=beta, ln_complements=[log], means=True)
        verb("solve", as_text((request,)), "-o", tmp_path / f"{number}.h5")
        (part,) = parts_of(load_record(tmp_path / f"{number}.h5"))
        solver = brwtip.exact(3).weighted(lambda d, beta=beta: np.exp(-(beta or 0) * d))
        prefix = "weighted_" if beta else ""
        assert part.arrays[f"{prefix}ln_mean_n"] == pytest.approx([solver.ln_mean_n(2)])
        true = solver.generating([2], ln_complements=[log])
        assert part.arrays[f"{prefix}generating"] == pytest.approx(true)


def test_a_request_for_counts_is_written_as_before_and_a_weight_costs_more():
    """The names of a study's files are digests of that text."""
    counts = request_for(Question(T=30), [2], means=True, log_moments=True)
    assert list(counts.written()) == ["question", "delta_x", "means", "log_moments"]
    assert cost_of([counts._replace(beta=2)]).seconds > cost_of([counts]).seconds


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--beta 2", "--beta needs --delta"),
        ("--lambda 0.5", "needs --delta"),
        ("--mode", "--mode needs --delta"),
        ("--delta 2 --beta nan", "finite"),
        ("--delta 2 --beta -400", "not finite"),
        ("--delta 2 --beta 2 --mode", "--mode needs whole numbers"),
        ("--delta 2 --beta 2 --small-n 3", "--small-n needs whole numbers"),
        ("--delta 2 --lambda 1.5", "from 0 to 1"),
        ("--delta 2 --ln-complement 1", "from -inf to 0"),
    ],
)
def test_bad_flags_are_refused(words, cause):
    assert_refused(verb(*EXACT, *words.split(), check=False), cause)
