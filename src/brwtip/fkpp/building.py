"""The entry to this package: `build_table` gives the FKPP table that can answer a question.

It first turns any alpha into a position Xmin. It then chooses between the tilted rows of `table.py`
and the untilted rows of `untilted.py`.
"""

from brwtip.fkpp.table import Table, tilted_table
from brwtip.fkpp.untilted import untilted_table
from brwtip.problem.question import Question
from brwtip.support.progress import Progress, silent


def front_position(question: Question) -> float:
    """Return m_T, the median of a free tip, in model units. This builds a table.

    It is the position at which u(T, ·) crosses half the survival probability.
    """
    site = build_table(question.free).final.median()
    walk = question.walk
    return site * walk.dx + walk.shift * question.steps


def with_xmin(question: Question) -> Question:
    """Return the plain question, with any alpha replaced by the xmin that it implies."""
    if question.alpha is None:
        return question.question
    return question.at_distance_from(front_position(question))


def with_untilted_rows(tilted: Table, progress: Progress = silent) -> Table:
    """Return the table with untilted rows added, if the tip is too low for its tilted ones.

    The table is returned as it is if they are not needed, or if T is too long for them.
    """
    question = tilted.question
    is_resolved_point = question.floor == question.ceiling and tilted.is_resolved
    needs_untilted_rows = tilted.is_low and not is_resolved_point
    if needs_untilted_rows and question.walk.fits_untilted_rows(question.steps):
        return untilted_table(question, tilted, progress)
    return tilted


def build_table(question: Question, progress: Progress = silent, lead: float = 0) -> Table:
    """Solve the FKPP equation up to the question's T, and return the table.

    `lead` widens tilted rows by that many sites on both sides. Raise a BrwtipError if T is too
    long, or if the condition is too unlikely to be resolved.
    """
    question.check_steps()
    question = with_xmin(question)
    if question.walk.has_front:
        table = with_untilted_rows(tilted_table(question, progress, lead), progress)
    else:
        table = untilted_table(question, progress=progress)
    table.log_p_tail  # noqa: B018  (Computing it refuses a condition that is too unlikely.)
    return table
