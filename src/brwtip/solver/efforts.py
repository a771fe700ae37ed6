"""The work that each exact quantity takes, from the question, the window's size and a count.

`exact.py` names one of these functions in each quantity's declaration, and `request.py` turns the
work into seconds. The numbers are empirical.
"""

from brwtip.problem.cost import likely_needs_untilted_rows
from brwtip.problem.question import Question
from brwtip.solver.applicability import has_recursion, uses_implicit_scheme, uses_table
from brwtip.solver.request import Effort


def ln_p(question: Question, size: float, count: int) -> Effort:
    """Return the work for the condition's probability, which is at most that of an FKPP table."""
    needs_table = uses_table(question) and not question.condition.is_free
    return Effort(tables=1 if needs_table else 0)


def mean(question: Question, size: float, count: int) -> Effort:
    """Return the work for ln <n> at one window."""
    if likely_needs_untilted_rows(question):
        return Effort(implicit_runs=10, replays=28)  # A mean needs whole rows of complex values.
    return Effort(implicit_runs=10, adjoint_passes=0 if uses_implicit_scheme(question) else 1)


def law(question: Question, size: float, count: int) -> Effort:
    """Return the work for the law of ln n at one window. A wide window needs more values of λ."""
    growth = size * question.model.gamma0 if uses_implicit_scheme(question) else 0
    return Effort(
        implicit_runs=8 + 11 * growth / (growth + 150),
        replays=45 if question.condition.is_forced else 35,
    )


def small_counts(question: Question, size: float, count: int) -> Effort:
    """Return the work for p_1 to p_count at one window.

    Each p_n takes two complex values of λ, and each of those costs the recursion as much as four
    real ones.
    """
    return Effort(implicit_runs=2.5 * (count + 1), replays=8 * count)


def gaps(question: Question, size: float, count: int) -> Effort:
    """Return the work for `count` mean gaps, which is that for the p_n at many windows."""
    e_folds = 16 if question.condition.is_forced else 10
    windows = e_folds / question.walk.typical_tilt if question.walk.has_sites else 48
    return Effort(*(windows * part for part in small_counts(question, size, count)))


def ancestor(question: Question, size: float, count: int) -> Effort:
    """Return the work for the ancestor's law, which the recursion computes wherever it can."""
    return Effort(adjoint_passes=1) if has_recursion(question) else Effort(implicit_runs=100)


def generating(question: Question, size: float, count: int) -> Effort:
    """Return the work for E[λ^n] at `count` values of λ and one window."""
    return Effort(implicit_runs=10 * (count // 7 + 1), replays=count + 1)


def mode(question: Question, size: float, count: int) -> Effort:
    """Return the work for the mode of n at one window, which is a few series in complex λ."""
    return Effort(implicit_runs=400, replays=600 if question.model.is_like_bbm else 3000)


def sharp_median(question: Question, size: float, count: int) -> Effort:
    """Return the work for the median of a weighted sum that few particles carry, at one window."""
    return Effort(implicit_runs=500, replays=1000)


def sharp_density(question: Question, size: float, count: int) -> Effort:
    """Return the work for the density of such a sum, at one window."""
    return Effort(implicit_runs=900, replays=1500)
