"""Which method answers which question. Planning needs this too, so it imports no kernel."""

import math
from functools import cached_property, lru_cache

from brwtip.checked import Checked, Distance
from brwtip.errors import BrwtipError
from brwtip.physics.problem import MAX_STEPS, Question

MAX_LOG_COUNT = 1500  # γ0 Δx
MAX_TAIL_E_FOLDS = 450
SHARED_TAIL_E_FOLDS = 1  # a tip no farther ahead needs no nodes of its own
STOPS_EARLY_BELOW = 0.8  # of T
# In γ0 δx. A coarser lattice keeps oscillating with the front's phase; a finer one starts slowly.
_SMOOTH_SPACINGS = (0.03, 0.2)
_SMOOTH_FROM = 60  # lifetimes. The scheme itself starts with up to 20 of the recursion
_MAX_GAUSSIAN_E_FOLDS = 50
_BBM_GAP_STEP = 0.1  # at variance and rate 1


def _lifetimes(question: Question) -> float:
    walk = question.walk
    return question.T / walk.dt * walk.log_growth(0)


def clear_time(lead: float, width: float) -> float:
    """In bbm, when lines that outrun the front by `lead` are 15 beyond the window, all but those
    six standard deviations behind: lead t - 6 √t = width + 15."""
    return float(((3 + math.sqrt(9 + lead * (width + 15))) / lead) ** 2)


class Reach:
    """How the solver gets at one question. Any walk on sites has its recursion; a subclass tells
    when a model has the implicit scheme too."""

    quick_table_lifetimes = math.inf
    start_seconds = 0.0  # of one run of the implicit scheme

    def __init__(self, question: Question) -> None:
        self.question = question

    @property
    def is_smooth(self) -> bool:
        """Whether the implicit scheme applies."""
        return False

    @cached_property
    def shares_runs(self) -> bool:
        """Whether the implicit scheme is likely to serve it in one run with others of its model."""
        is_near = self.question.is_limit or self._e_folds_ahead <= SHARED_TAIL_E_FOLDS
        return self.is_smooth and is_near

    @property
    def _e_folds_ahead(self) -> float:
        """How far down the front's Gaussian factor Xmin lies."""
        question, model = self.question, self.question.model
        if question.alpha is not None:
            return -math.log(question.alpha)
        ahead = max((question.least or 0) - model.velocity * question.T, 0)
        return ahead**2 / (2 * model.diffusivity * question.T)

    @property
    def has_recursion(self) -> bool:
        return self.question.T / self.question.walk.dt <= MAX_STEPS

    @property
    def uses_table(self) -> bool:
        """Whether Xmin and its probability come from the FKPP table, as for the samplers."""
        return _lifetimes(self.question) <= self.quick_table_lifetimes or not self.is_smooth

    @property
    def gap_step(self) -> float:
        """Between the distances at which the first gap's law is given."""
        return self.question.walk.dx

    @property
    def gap_windows(self) -> float:
        """About how many windows it takes to find the mean gaps."""
        return (16 if self.question.conditioned else 10) / self.question.walk.critical_tilt

    def tail_e_folds(self, size: float) -> float:
        """How far down a Gaussian tail the implicit scheme reads its answer."""
        return 0.0


class _LatticeReach(Reach):
    quick_table_lifetimes = 40_000
    start_seconds = 3e-3

    @cached_property
    def is_smooth(self) -> bool:
        question, model, (low, high) = self.question, self.question.model, _SMOOTH_SPACINGS
        # Without a drift, as in bbm, the front's speed is γ0 times the diffusivity.
        drift = model.velocity / (model.gamma0 * model.diffusivity) - 1
        is_fine = low <= question.walk.critical_tilt <= high and abs(drift) <= 1
        if question.is_limit:
            return is_fine
        near = self._e_folds_ahead <= _MAX_GAUSSIAN_E_FOLDS
        return is_fine and _lifetimes(question) >= _SMOOTH_FROM and near


class _BrownianReach(Reach):
    quick_table_lifetimes = 5000
    start_seconds = 2e-3
    is_smooth, has_recursion, gap_windows = True, False, 48

    @property
    def _unit_length(self) -> float:
        return math.sqrt(2) / self.question.model.gamma0

    @property
    def gap_step(self) -> float:
        return round(_BBM_GAP_STEP * self._unit_length, 14)

    def tail_e_folds(self, size: float) -> float:
        question, T = self.question, _lifetimes(self.question)
        if not (lead := math.sqrt(2) * (question.speed / question.walk.front_speed - 1)):
            return 0.0
        clear = clear_time(lead, size / self._unit_length)
        return lead**2 / 2 * (clear if clear < STOPS_EARLY_BELOW * T else T)


_REACHES = {"lattice": _LatticeReach, "bbm": _BrownianReach}


@lru_cache(maxsize=1024)  # a plan asks for every window
def reach_of(question: Question) -> Reach:
    return _REACHES.get(question.model.kind, Reach)(question)


def _shortfall(question: Question, size: float) -> float:
    """Roughly, γ0 Δx - ln <n>. A fast tip leaves a flatter wake, and a wide window reaches back to
    where the front's exponential bends into a Gaussian."""
    model, walk = question.model, question.walk
    flatter = model.gamma0 * size * (1 - walk.wake_tilt(question.speed) / walk.critical_tilt)
    return flatter + size**2 / (2 * model.diffusivity * question.T)


def rough_ln_mean_n(question: Question, size: float) -> float:
    """Where a search starts. A window cannot hold more than the whole population."""
    model = question.model
    bent = min(size, model.gamma0 * model.diffusivity * question.T)  # the Gaussian's peak
    return max(min(model.gamma0 * bent - _shortfall(question, bent), _lifetimes(question)), 0)


def is_within_reach(question: Question, size: float) -> bool:
    """Whether a window is safely inside the solver's range, as far as can be told beforehand."""
    growth = question.model.gamma0 * size
    shortfall = _shortfall(question, size) + 4.5 * growth ** (2 / 3) * question.conditioned
    e_folds = reach_of(question).tail_e_folds(size)
    return e_folds < MAX_TAIL_E_FOLDS and min(shortfall, growth) + e_folds < 570


def check_question(question: Question) -> None:
    if reach_of(question).is_smooth:
        return
    if question.is_limit:
        low, high = _SMOOTH_SPACINGS
        raise BrwtipError(
            f"T=inf needs bbm or a lattice like it: of kind lattice, with γ0 dx from {low} to "
            f"{high} (here {question.walk.critical_tilt:.3g}) and little drift. A coarser one may "
            "keep oscillating with the phase of its front; give a finite T"
        )
    question.problem  # noqa: B018  (the recursion has the limits of a table)


class _Window(Checked):
    delta_x: Distance


def checked_window(question: Question, delta_x: float) -> float:
    size = _Window(delta_x=delta_x).delta_x
    if size * question.model.gamma0 > MAX_LOG_COUNT:
        raise BrwtipError(
            f"delta_x={size:g} is beyond the exact solver's limit of "
            f"{MAX_LOG_COUNT / question.model.gamma0:.1f}"
        )
    return size
