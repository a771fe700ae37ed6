"""Which realization a study shows, if one of its figures draws an outline."""

import math

from brwtip.problem.cost import outline_work
from brwtip.problem.kinds import Lattice
from brwtip.problem.spec import SAMPLERS, Spec
from brwtip.study.config import PlannedEnsemble, Study
from brwtip.support.errors import BrwtipError

_MOST_WORK = 2e9  # sites times steps, unless the figure is asked for; about a minute


def _source(study: Study) -> Spec:
    """The ensemble that suits best, whatever the order of the entries."""

    def unsuitability(ensemble: PlannedEnsemble) -> tuple[object, ...]:
        spec, shown = ensemble.spec, study.shown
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


def _spec(study: Study) -> Spec:
    source, shown = _source(study), study.shown
    model = source.model if source.walk.has_sites else Lattice()
    T, condition = shown.T or source.T, source.condition.keys
    if shown.xmin is not None:
        condition = {"xmin": shown.xmin}
    elif T != source.T and source.alpha is None:  # a position means nothing at another time
        condition = {}
    widest = source.delta_x[-1]
    if model.walk(1).has_front:
        widest = min(widest, math.floor(SAMPLERS["step"].max_log_count / model.gamma0))
    depth = shown.depth or widest
    return Spec.of(model=model, T=T, delta_x=depth, seed=source.seed, sampler="step", **condition)


def shown_realization(study: Study, figure: str) -> Spec | None:
    """What `shown` leaves open comes from one of the study's ensembles. A figure that nobody
    asked for is left out if no ensemble can give it at a modest cost."""
    asked = study.figures is not None or bool(study.shown.model_fields_set - {"delta_x"})
    try:
        spec = _spec(study)
    except BrwtipError as error:
        if asked:
            raise BrwtipError(f"shown (the realization of {figure}): {error}") from None
        return None
    affordable = outline_work(spec) < _MOST_WORK
    return spec if asked or (affordable and _source(study).walk.has_sites) else None
