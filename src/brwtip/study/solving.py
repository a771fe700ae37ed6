"""Which exact values a study computes, within its share of CPU time."""

from typing import NamedTuple

from brwtip.checked import digest_of
from brwtip.cost import Cost, gaps_cost, log_moments_cost, mean_cost
from brwtip.physics.problem import REVISIONS, Problem
from brwtip.study.config import Study

EXACT_GAP_RANKS = 6
_MARGIN = 0.9  # estimates are rough, and the share is a ceiling


class Solve(NamedTuple):
    """One run of the exact solver."""

    problem: Problem
    quantity: str  # mean, log_moments, gaps or ancestor
    delta_x: tuple[float, ...] = ()

    @property
    def key(self) -> str:
        digest = digest_of([self.problem.digest, self.delta_x, REVISIONS["exact"]])
        window = f"{self.delta_x[0]:g}" if self.quantity == "log_moments" else ""
        return f"{self.problem.label}-{self.quantity}{window}-{digest[:8]}"

    @property
    def cost(self) -> Cost:
        if self.quantity == "log_moments":
            return log_moments_cost(self.problem, self.delta_x[0])
        if self.quantity == "gaps":
            return gaps_cost(self.problem)
        return mean_cost(self.problem, max(self.delta_x, default=0))


def choose_solves(study: Study, sampling_seconds: float) -> dict[Solve, Solve | None]:
    """Each run, with the run of means that it needs, if any.

    What the configuration names is always computed. Then come the means, and log moments at the
    shown windows: conditioned first, since Figure 10 shows them, and cheapest first.
    """
    members = [member for member in study.members if not member.spec.continuous]
    windows: dict[Problem, set[float]] = {}
    for member in members:
        windows.setdefault(member.spec.problem, set()).update(member.spec.delta_x)
    means = {
        problem: Solve(problem, "mean", tuple(sorted(sizes))) for problem, sizes in windows.items()
    }

    required, optional = [], []
    for member in members:
        spec, named = member.spec, member.log_moments_at
        shown = sorted(set(study.shown.delta_x) & set(spec.delta_x)) or spec.delta_x[-1:]
        points = [Solve(spec.problem, "log_moments", (size,)) for size in named or ()]
        required += points
        if named is None:
            optional += [Solve(spec.problem, "log_moments", (size,)) for size in shown]
        if "gaps" in (study.figures or ()) and spec.leaders > 1 and spec.sampler != "tree":
            required.append(Solve(spec.problem, "gaps"))
        if spec.sampler == "tree":
            required.append(Solve(spec.problem, "ancestor"))
    optional.sort(key=lambda solve: solve.cost.seconds * (1 if solve.problem.conditioned else 8))

    share = study.exact_share
    budget = _MARGIN * sampling_seconds * share / (1 - share) if share < 1 else float("inf")
    chosen: dict[Solve, Solve | None] = {}
    for solve in [*required, *sorted(means.values(), key=lambda s: s.cost.seconds), *optional]:
        mean = means[solve.problem] if solve.quantity == "log_moments" else None
        extra = sum(s.cost.seconds for s in (solve, mean) if s and s not in chosen)
        if solve in required or extra <= budget:
            budget -= extra
            chosen |= {mean: None, solve: mean} if mean else {solve: None}
    return chosen
