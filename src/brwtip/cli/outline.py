"""The verb that stores where the particles of one realization are, for drawing."""

from dataclasses import asdict
from typing import Any

from brwtip.cli.options import IndexOption, Output, shared, spec_options, warn_about
from brwtip.cost import outline_cost
from brwtip.errors import BrwtipError
from brwtip.physics.spec import Spec
from brwtip.store.atomic import check_writable


@shared(settings=spec_options)
def outline(settings: dict[str, Any], output: Output, index: IndexOption = 0) -> None:
    """Replay as history does, but keep only which sites are occupied: a small file."""
    spec = Spec(**{"sampler": "step"} | settings)
    if spec.sampler != "step":
        raise BrwtipError(f"this needs the step sampler, not {spec.sampler}")
    outline_cost(spec).check("this outline")
    check_writable(output)
    warn_about(spec, spec.delta_x)
    from brwtip.fkpp.table import build_table
    from brwtip.samplers.history import record_outline, usual_times
    from brwtip.store.records import save_record

    record = record_outline(spec, build_table(spec), index, usual_times(spec.T))
    save_record(output, "outline", spec.model_dump() | {"index": index}, asdict(record))
