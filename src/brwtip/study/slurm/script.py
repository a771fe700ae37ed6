"""The shell script that wraps each Slurm job."""

from pathlib import Path

from brwtip.storage.atomic import write_text
from brwtip.study.cluster import CLUSTER_FILE
from brwtip.study.slurm.orders import ENDED, FOLDER
from brwtip.support.validation import digest_of

_SCRIPT = """\
# Written by brwtip. Its arguments are a receipt and a command, which follows the set-up lines.
receipt=$PWD/$1 job=("${{@:2}}") folder=$PWD
set --
trap 'echo {ended} >>"$receipt"' EXIT

# For a large memory, Slurm 23.11 raises a task's CPUs in one variable only, and srun then dies.
[[ ! ${{SLURM_TRES_PER_TASK:-}} =~ ^cpu[:=][0-9]+$ ]] || unset SLURM_TRES_PER_TASK
# The job has reached its cluster, and srun need not ask the database for it.
unset SLURM_CLUSTERS

# `module` is a function of bash, and sbatch's /bin/sh may have dropped it.
if [ -r "${{MODULESHOME:-}}/init/bash" ] && ! type module >/dev/null 2>&1; then
    . "$MODULESHOME/init/bash"
fi
trap 'echo "error: {cluster_file}: setup failed at: $BASH_COMMAND" >&2; exit 1' ERR
{setup}
trap - ERR
cd "$folder" || exit

# Many clusters mount the home folder read-only on their nodes.
cache=${{XDG_CACHE_HOME:-$HOME/.cache}}
if ! mkdir -p "$cache" 2>/dev/null || [ ! -w "$cache" ]; then
    export XDG_CACHE_HOME=$folder/.snakemake/cache
fi

"${{job[@]}}"
"""


def write_script(setup: str) -> Path:
    """Return the script's path, which names its content: queued jobs keep the lines they had."""
    text = _SCRIPT.format(cluster_file=CLUSTER_FILE, setup=setup, ended=ENDED)
    path = FOLDER / f"job-{digest_of(text)[:8]}.sh"
    if not path.exists():
        write_text(path, text)
    return path
