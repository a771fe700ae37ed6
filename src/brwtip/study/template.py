"""Creating a study folder, for `brwtip init`.

The folder gets copies of the shipped configurations and profiles. Its own Snakefile only includes
the package's, whose path is `SNAKEFILE`, so the rules follow upgrades of brwtip.
"""

import shutil
import stat
from pathlib import Path

from brwtip.support.errors import BrwtipError
from brwtip.support.source import PACKAGE

# This folder holds the workflow. A wheel carries a copy, and an editable install uses its checkout.
_SOURCE = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
# A study folder gets its own copies of these, for the user to edit.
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
    # The mode keeps a script executable, and the user's umask decides the rest.
    target.touch(mode=0o777 if source.stat().st_mode & stat.S_IXUSR else 0o666)
    shutil.copyfile(source, target)


def lay_out(folder: Path) -> None:
    """Make `folder` a study folder. Raise a BrwtipError if that would overwrite anything."""
    taken = [name for name in ("Snakefile", *_COPIED, "slurm") if (folder / name).exists()]
    if taken:
        raise BrwtipError(f"{folder} already has {', '.join(taken)}; choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Snakefile").write_text(_FOLDER_SNAKEFILE)
    for name in _COPIED:
        _copy(_SOURCE / name, folder / name)
    (folder / "slurm").symlink_to("cluster/slurm")  # `--profile slurm` looks here.
