"""Warns when the parameters of an older revision's ensemble are sampled again.

They reach `brwtip.sample` as plain keywords, so they are remembered as they are handed out.
"""

import warnings

from brwtip.physics.spec import Spec

_outdated: set[str] = set()


def note_parameters(spec: Spec, stored_digest: str) -> None:
    if stored_digest != spec.digest:
        _outdated.add(spec.digest)


def warn_of_replay(spec: Spec, stacklevel: int) -> None:
    if spec.digest in _outdated:
        warnings.warn(
            f"these are the parameters of an ensemble made by another revision of the "
            f"{spec.sampler} sampler: the realizations may differ from the stored ones",
            stacklevel=stacklevel + 1,
        )
