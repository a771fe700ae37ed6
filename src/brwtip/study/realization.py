"""Which realization a study shows, if one of its figures draws an outline."""

import math

from brwtip.cost import outline_cost
from brwtip.errors import BrwtipError
from brwtip.physics.models import Lattice
from brwtip.physics.spec import MAX_LOG_COUNT, Spec
from brwtip.study.config import PlannedEnsemble, Study

# Unless it is asked for, the figure may cost a minute, or this share of the sampling.
_FREE_SECONDS, _SHARE = 60, 0.1


def _can_be_replayed(spec: Spec) -> bool:
    return "step" in spec.model.samplers


def _source(study: Study) -> Spec:
    """The ensemble that suits best, whatever the order of the entries."""

    def unsuitability(ensemble: PlannedEnsemble) -> tuple[object, ...]:
        spec, shown = ensemble.spec, study.shown
        return (
            not _can_be_replayed(spec),
            shown.T not in (None, spec.T),
            shown.xmin not in (None, spec.xmin),
            not ensemble.is_main,
            not spec.conditioned,
            spec.T,
            math.inf if spec.least is None else -spec.least,
            spec.digest,
        )

    return min(study.planned, key=unsuitability).spec


def _spec(study: Study) -> Spec:
    source, shown = _source(study), study.shown
    model = source.model if _can_be_replayed(source) else Lattice()
    T, condition = shown.T or source.T, source.condition
    if shown.xmin is not None:
        condition = {"xmin": shown.xmin}
    elif T != source.T and source.alpha is None:  # a position means nothing at another time
        condition = {}
    widest = min(source.delta_x[-1], math.floor(MAX_LOG_COUNT["step"] / model.gamma0))
    depth = shown.depth or widest
    return Spec.of(model=model, T=T, delta_x=depth, seed=source.seed, sampler="step", **condition)


def shown_realization(study: Study, sampling_seconds: float, figure: str) -> Spec | None:
    """What `shown` leaves open comes from one of the study's ensembles. A figure that nobody
    asked for is left out if no ensemble can give it at a modest cost."""
    asked = study.figures is not None or bool(study.shown.model_fields_set - {"delta_x"})
    try:
        spec = _spec(study)
    except BrwtipError as error:
        if asked:
            raise BrwtipError(f"shown (the realization of {figure}): {error}") from None
        return None
    affordable = outline_cost(spec).seconds < max(_FREE_SECONDS, _SHARE * sampling_seconds)
    return spec if asked or (affordable and _can_be_replayed(_source(study))) else None
