"""Laying out a study folder from the workflow that ships with the package."""

import shutil
from pathlib import Path

from brwtip.errors import BrwtipError
from brwtip.source import PACKAGE

_ENTRIES = ("Snakefile", "config.yaml", "workflow", "cluster", "profiles")


def lay_out(folder: Path) -> None:
    # A wheel carries a copy; an editable install uses its checkout.
    source = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
    if taken := [name for name in (*_ENTRIES, "slurm") if (folder / name).exists()]:
        raise BrwtipError(f"{folder} already has {', '.join(taken)}; choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in _ENTRIES:
        copy = shutil.copytree if (source / name).is_dir() else shutil.copy
        copy(source / name, folder / name)
    (folder / "slurm").symlink_to("cluster/slurm")  # where `--profile slurm` looks
