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
# The small study of `brwtip init --own` takes its configuration and its Python files from here.
_STARTER = _SOURCE / "workflow/configs/starter"
_COPIED_WITH_STARTER = ("workflow/configs/schema.json", "cluster", "profiles")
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
            if inner.name != "__pycache__" and inner != _STARTER:
                _copy(inner, target / inner.name)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    # The mode keeps a script executable, and the user's umask decides the rest.
    target.touch(mode=0o777 if source.stat().st_mode & stat.S_IXUSR else 0o666)
    shutil.copyfile(source, target)


def _sources(is_own: bool) -> dict[str, Path]:
    """Return the files and folders to copy, by their paths in the study's folder."""
    if not is_own:
        return {name: _SOURCE / name for name in _COPIED}
    starter = {path.name: path for path in sorted(_STARTER.iterdir()) if path.is_file()}
    return starter | {name: _SOURCE / name for name in _COPIED_WITH_STARTER}


def lay_out(folder: Path, is_own: bool = False) -> None:
    """Make `folder` a study folder. Raise a BrwtipError if that would overwrite anything.

    The folder gets the shipped studies, or with `is_own` one small study for the user to adapt.
    """
    sources = _sources(is_own)
    taken = [name for name in ("Snakefile", *sources, "slurm") if (folder / name).exists()]
    if taken:
        raise BrwtipError(f"{folder} already has {', '.join(taken)}; choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Snakefile").write_text(_FOLDER_SNAKEFILE)
    for name, source in sources.items():
        _copy(source, folder / name)
    (folder / "slurm").symlink_to("cluster/slurm")  # `--profile slurm` looks here.
