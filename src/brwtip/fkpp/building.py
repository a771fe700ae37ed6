"""From a question to the kind of table that can answer it."""

from brwtip.fkpp.table import Table, tilted_table
from brwtip.fkpp.untilted import untilted_table
from brwtip.problem.question import Question
from brwtip.support.progress import Progress, silent


def front_position(question: Question) -> float:
    """m_T, where u(T, ·) crosses half its plateau."""
    site, walk = build_table(question.free).final.median(), question.walk
    return site * walk.dx + walk.shift * question.steps


def with_xmin(question: Question) -> Question:
    """The same question, with any alpha turned into the first site that satisfies it."""
    if question.alpha is None:
        return question.question
    return question.at_distance_from(front_position(question))


def completed(tilted: Table, progress: Progress = silent) -> Table:
    """With raw rows beside the tilted ones, if the tip is held too low for those."""
    question = tilted.question
    is_held = question.floor == question.ceiling and tilted.is_resolved
    if tilted.is_low and not is_held and question.walk.fits_untilted_rows(question.steps):
        return untilted_table(question, tilted, progress)
    return tilted


def build_table(question: Question, progress: Progress = silent, lead: float = 0) -> Table:
    question.check_steps()
    question = with_xmin(question)
    if question.walk.has_front:
        table = completed(tilted_table(question, progress, lead), progress)
    else:
        table = untilted_table(question, progress=progress)
    table.log_p_tail  # noqa: B018  (it refuses a tip that cannot be held)
    return table
