"""Laying out a study folder from the workflow that ships with the package."""

import shutil
from pathlib import Path

from brwtip.errors import BrwtipError
from brwtip.source import PACKAGE

# A wheel carries a copy; an editable install uses its checkout.
_SOURCE = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
_COPIED = ("config.yaml", "workflow/configs", "cluster", "profiles")
# Every study folder imports this name, so it must stay.
SNAKEFILE = str(_SOURCE / "Snakefile")
_FOLDER_SNAKEFILE = """\
# The rules come from the installed brwtip, and so follow its upgrades. Add your own below.
from brwtip.study.template import SNAKEFILE


include: SNAKEFILE


rule study:
    default_target: True
    localrule: True
    input:
        rules.all.input,
"""


def lay_out(folder: Path) -> None:
    if taken := [name for name in ("Snakefile", *_COPIED, "slurm") if (folder / name).exists()]:
        raise BrwtipError(f"{folder} already has {', '.join(taken)}; choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Snakefile").write_text(_FOLDER_SNAKEFILE)
    for name in _COPIED:
        copy = shutil.copytree if (_SOURCE / name).is_dir() else shutil.copy
        copy(_SOURCE / name, folder / name)
    (folder / "slurm").symlink_to("cluster/slurm")  # where `--profile slurm` looks
