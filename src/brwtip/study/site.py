"""The cluster that a study runs on, and how ranks are started there."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from brwtip.checked import Checked, Count
from brwtip.study.reading import load

BRWTIP = shlex.join([sys.executable, "-m", "brwtip"])
_SITE_FILE = Path("cluster/site.yaml")


class Site(Checked):
    """Where and how shards run. Nothing here changes any data."""

    account: str | None = None
    partition: str | None = None
    ranks_per_shard: Annotated[Count, Field(le=100_000)] = 2
    launcher: str = "srun --mpi=pmi2 --kill-on-bad-exit"
    local_launcher: str = "mpiexec"
    mpi_library: str | None = None

    @model_validator(mode="after")
    def _check_launchers(self) -> Self:
        if not (shlex.split(self.launcher) and shlex.split(self.local_launcher)):
            raise ValueError("a launcher cannot be empty")
        return self


def load_site(folder: Path = Path()) -> Site:
    path = folder / _SITE_FILE
    return load(Site, path) if path.exists() else Site()


def launch_words(site: Site, ranks: int, on_cluster: bool) -> str:
    """The words before a brwtip verb that start it on this many ranks."""
    if ranks == 1:
        return BRWTIP
    program, *options = shlex.split(site.launcher if on_cluster else site.local_launcher)
    # The wheel's mpiexec sits beside Python, whether or not the environment is activated.
    if not site.mpi_library:
        program = shutil.which(program, path=Path(sys.executable).parent) or program
    library = ["env", f"MPI4PY_LIBMPI={site.mpi_library}"] if site.mpi_library else []
    return f"{shlex.join([*library, program, *options, '-n', str(ranks)])} {BRWTIP}"
