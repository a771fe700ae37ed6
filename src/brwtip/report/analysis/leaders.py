"""What several figures need to know about an ensemble's leading particles and their ancestors."""

import numpy as np

from brwtip.report.analysis.results import StudyEnsemble
from brwtip.support.arrays import Floats

# These columns hold the time of the last common ancestor of three sets of particles.
ANCESTORS = ("ancestor_beyond", "ancestor_leaders", "ancestor_pair")


def censored_gaps(ensemble: StudyEnsemble) -> Floats:
    """Return the gaps in model units, as an array of shape (realizations, leaders - 1).

    A leader behind the widest window was not recorded, and is put on that window's edge. So no
    realization has to be dropped, and such a gap is a lower bound.
    """
    leaders = ensemble["leaders"]
    edge = ensemble.tip - ensemble.delta_x[-1]
    return -np.diff(np.where(np.isnan(leaders), edge[:, None], leaders), axis=1)


def ancestor_labels(ensemble: StudyEnsemble) -> dict[str, str]:
    """Return a description of each set of particles for a legend, by the name of its column."""
    spec = ensemble.spec
    beyond = r"$X_{\min}$" if ensemble.xmin is not None else "the tip's median"
    labels = (
        "all on the tip" if spec.floor == spec.ceiling < np.inf else f"all at or beyond {beyond}",
        f"the {spec.leaders} rightmost",
        f"two, drawn with weight $e^{{{spec.beta:g}x}}$",
    )
    return dict(zip(ANCESTORS, labels, strict=True))
