"""Laying out a study folder from the workflow that ships with the package."""

import shutil
import stat
from pathlib import Path

from brwtip.support.errors import BrwtipError
from brwtip.support.source import PACKAGE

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


def _copy(source: Path, target: Path) -> None:
    """Copy a file or a folder without its permissions, since an installation may be read-only."""
    if source.is_dir():
        for inner in source.iterdir():
            if inner.name != "__pycache__":
                _copy(inner, target / inner.name)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    target.touch(mode=0o777 if source.stat().st_mode & stat.S_IXUSR else 0o666)
    shutil.copyfile(source, target)


def lay_out(folder: Path) -> None:
    if taken := [name for name in ("Snakefile", *_COPIED, "slurm") if (folder / name).exists()]:
        raise BrwtipError(f"{folder} already has {', '.join(taken)}; choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Snakefile").write_text(_FOLDER_SNAKEFILE)
    for name in _COPIED:
        _copy(_SOURCE / name, folder / name)
    (folder / "slurm").symlink_to("cluster/slurm")  # where `--profile slurm` looks
