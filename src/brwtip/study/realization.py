"""Choosing the one realization whose outline a study draws, as in the paper's Figure 2.

The study's key `shown` may give its T, Xmin and window. The rest is copied from one of the study's
ensembles, the *source*. layout.py calls this if a figure has `shows_outline`. See
docs/configuration.md, "The study".
"""

import math

from brwtip.problem.cost import outline_work
from brwtip.problem.kinds import Lattice
from brwtip.problem.spec import SAMPLERS, Spec
from brwtip.study.config import PlannedEnsemble, Study
from brwtip.support.errors import BrwtipError

# Unless the figure is asked for, its sites times its steps must stay below this: about a minute.
_MOST_WORK = 2e9


def _source_spec(study: Study) -> Spec:
    """Return the spec of the ensemble that suits the figure best, whatever the entries' order.

    In order of importance, that ensemble is on a lattice, agrees with `shown`, is a main one, is
    conditioned, has the least T, and has the largest Xmin.
    """

    def unsuitability(ensemble: PlannedEnsemble) -> tuple[object, ...]:
        spec = ensemble.spec
        shown = study.shown
        return (
            not spec.walk.has_sites,
            shown.T not in (None, spec.T),
            shown.xmin not in (None, spec.xmin),
            not ensemble.is_main,
            not spec.condition.is_forced,
            spec.T,
            math.inf if spec.condition.least is None else -spec.condition.least,
            spec.digest,
        )

    return min(study.planned, key=unsuitability).spec


def _shown_spec(study: Study) -> Spec:
    """Return the spec of the realization, for the step sampler. Raise a BrwtipError if invalid."""
    source = _source_spec(study)
    shown = study.shown
    # The step sampler needs a lattice, so the default one stands in for bbm.
    model = source.model if source.walk.has_sites else Lattice()
    T = shown.T or source.T
    condition = source.condition.keys
    if shown.xmin is not None:
        condition = {"xmin": shown.xmin}
    elif T != source.T and source.alpha is None:  # A position means nothing at another time.
        condition = {}
    widest = source.delta_x[-1]
    if model.walk(1).has_front:  # The step sampler has a limit on γ0 Δx.
        widest = min(widest, math.floor(SAMPLERS["step"].max_log_count / model.gamma0))
    depth = shown.depth or widest
    return Spec.of(model=model, T=T, delta_x=depth, seed=source.seed, sampler="step", **condition)


def shown_realization(study: Study, figure: str) -> Spec | None:
    """Return the spec of the realization to draw, or None if the figure is to be left out.

    A figure that the user did not ask for is left out unless an ensemble on a lattice can give it
    at a modest cost. If the user did ask, an impossible realization raises a BrwtipError, which
    names the title `figure`.
    """
    # `shown.delta_x` is about other figures, so it does not ask for this one.
    asked = study.figures is not None or bool(study.shown.model_fields_set - {"delta_x"})
    try:
        spec = _shown_spec(study)
    except BrwtipError as error:
        if asked:
            raise BrwtipError(f"shown (the realization of {figure}): {error}") from None
        return None
    affordable = outline_work(spec) < _MOST_WORK
    if asked or (affordable and _source_spec(study).walk.has_sites):
        return spec
    return None
