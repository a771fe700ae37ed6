"""Names of shards and batches, which Snakemake needs without the cost of importing h5py."""

import glob
import re
from pathlib import Path

from brwtip.physics.spec import Spec

RANGE_NAME = re.compile(r"(\d+)-(\d+)\.h5")


def range_name(indices: range) -> str:
    return f"{indices.start:07d}-{indices.stop:07d}.h5"


def batch_folder(output: Path, spec: Spec) -> Path:
    return output.with_name(f"{output.name}.{spec.digest[:8]}.batches")


def saved_batches(output: Path) -> int:
    return sum(1 for _ in output.parent.glob(f"{glob.escape(output.name)}.*.batches/*.h5"))
