"""The verbs that act on a whole study.

A *study* is all the ensembles, exact values and figures of one configuration file. Snakemake runs
it, and none of these verbs samples anything. `init` makes its folder, and `plan` and `status` tell
what it will cost and how far it has come; they rely on study/. `analyse`, `figures` and `report`
turn its data into results with report/, and Snakemake calls them at the end.
"""

import math
import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

if TYPE_CHECKING:
    from brwtip.study.cluster import Cluster
    from brwtip.study.layout import Layout

DEFAULT_CONFIG = Path("config.yaml")
_LISTED_JOBS = 6  # `status` lists at most this many ids of Slurm jobs in a row of its table.
# `plan` prints those of these settings of the cluster that have a value.
_SHOWN_CLUSTER_KEYS = {
    "account",
    "partition",
    "qos",
    "constraint",
    "reservation",
    "sbatch_options",
    "max_jobs",
}
Config = Annotated[Path, Argument(help="The study's configuration file.")]
Configs = Annotated[
    list[Path] | None,
    Argument(
        help="The study's configuration files, as for Snakemake's --configfile; by default "
        "config.yaml."
    ),
]
# A study makes brwtip's tables or figures in one task, and each of the user's in a task of its own.
Only = Annotated[
    str | None,
    Option(hidden=True, help="Make only those of brwtip, or only the user's one with this label."),
]


def _study_in_file(config: Path) -> "Layout":
    """Return the study that this one configuration file describes, with the paths of its files."""
    from brwtip.study.cluster import load_cluster
    from brwtip.study.plan import open_study

    return open_study(config, load_cluster())


def init(
    folder: Annotated[Path, Argument(help="Folder for the study. It is made if need be.")] = Path(),
    own: Annotated[
        bool,
        Option(
            "--own",
            help="In place of the paper, lay out a small study to adapt, with a measurement, a "
            "figure and a table of your own.",
        ),
    ] = False,
) -> None:
    """Set up a folder for a study, with a Snakefile, configurations and a Slurm profile.

    A study is all the ensembles, exact values and figures of one configuration
    file. Snakemake runs it in this folder.
    """
    from brwtip.study.template import lay_out

    lay_out(folder, own)
    print(f"Next: cd {shlex.quote(str(folder))}")
    configfile = "" if own else " --configfile workflow/configs/quick.yaml"
    print(f"      snakemake --cores 2{configfile}")


def _study_as_snakemake_reads(configs: list[Path] | None) -> "Layout":
    """Return the study that `snakemake --configfile` would run for these files, or for none."""
    from brwtip.study.choosing import study_of_files
    from brwtip.study.cluster import load_cluster

    return study_of_files(configs or [], {}, load_cluster())


def _print_slurm_jobs(layout: "Layout", cluster: "Cluster") -> None:
    """Print the Slurm jobs that a run would submit now, and the main settings of the cluster."""
    from brwtip.cli.printing import print_table
    from brwtip.study.slurm.preview import jobs_to_submit

    jobs = jobs_to_submit(layout, cluster)
    print(f"\nSlurm jobs for the work that is left: {len(jobs)}")
    # Jobs that agree in all these columns share a row of the table.
    alike = Counter(
        (
            str(pack),
            request.resources.get("nodes", "any"),
            pack.cpus,
            request.resources.mem_mb_per_cpu or "none",
            request.resources.runtime,
            math.ceil(pack.seconds / 60),
        )
        for pack, request in jobs
    )
    if alike:
        columns = ["nodes", "CPUs", "MB a CPU", "minutes asked", "minutes expected"]
        rows = [[work, count, *asked] for (work, *asked), count in alike.items()]
        print_table(["tasks of a job", "jobs", *columns], rows)
    for key, value in cluster.model_dump(include=_SHOWN_CLUSTER_KEYS).items():
        if value:
            print(f"{key}: {value}")


def plan(config: Configs = None) -> None:
    """Estimate a study's core-hours, memory and disk, and show the Slurm jobs that it needs.

    Nothing is run or submitted. The estimates are for the whole study from
    scratch, and the Slurm jobs are for the work that is left.
    """
    from brwtip.cli.options import warn_about
    from brwtip.cli.printing import print_table
    from brwtip.problem.cost import total
    from brwtip.study.cluster import load_cluster
    from brwtip.study.own_files import notes_on
    from brwtip.study.plan import Stage, stages

    layout = _study_as_snakemake_reads(config)
    cluster = load_cluster()
    ranks = cluster.ranks_per_shard
    for ensemble in layout.study.planned:
        warn_about(ensemble.spec, ensemble.spec.delta_x, ensemble.script)
    for note in notes_on(layout.own_files, layout.study):
        print(f"note: {note}", file=sys.stderr)
    parts = [stage for stage in stages(layout, ranks) if stage.tasks]
    all_tasks = sum(stage.tasks for stage in parts)
    parts.append(Stage("total", all_tasks, total(stage.cost for stage in parts)))
    rows = [
        [name, tasks, f"{cost.seconds / 3600:.3f}", f"{cost.memory_mb:.0f}", f"{cost.disk_mb:.1f}"]
        for name, tasks, cost in parts
    ]
    print(f"Study {layout.study.study}, from scratch, with {ranks} ranks a shard")
    print_table(["", "tasks", "core-hours", "MB a process", "disk MB"], rows)
    _print_slurm_jobs(layout, cluster)


def _print_queue(layout: "Layout") -> bool:
    """Print the study's jobs in Slurm's queue by rule and state. Return whether there are any."""
    from brwtip.cli.printing import print_table
    from brwtip.study.slurm.commands import SlurmError
    from brwtip.study.slurm.queue import live_jobs

    groups: dict[tuple[str, str], list[str]] = {}
    try:
        for job in live_jobs(layout):
            groups.setdefault((job.rule, job.condition), []).append(job.id)
    except SlurmError as error:
        print(f"Slurm's queue is unknown: {error}")
    rows = []
    for (rule, state), ids in sorted(groups.items()):
        listed = " ".join(ids[:_LISTED_JOBS])
        if len(ids) > _LISTED_JOBS:
            listed += " ..."
        rows.append([rule, state, len(ids), listed])
    if rows:
        print()
        print_table(["in Slurm", "state", "jobs", "ids"], rows)
    return bool(rows)


def status(
    config: Configs = None,
    repair: Annotated[
        bool, Option("--repair", help="Set damaged files aside, so that they are made again.")
    ] = False,
) -> None:
    """Show how far a study has come, and what to run next.

    Counts the study's files that are done, partial, missing or damaged, and lists
    its jobs in Slurm's queue. The exit status is 1 if a file is damaged, unless
    --repair is given.
    """
    from brwtip.cli.printing import print_table
    from brwtip.study.status import STATES, has_current_report, set_aside, survey

    layout = _study_as_snakemake_reads(config)
    found = survey(layout)
    rows = [[name, *(counts[state] for state in STATES)] for name, counts in found.groups.items()]
    print_table(["", *STATES], rows)
    queued = _print_queue(layout)
    for path in found.damaged:
        if repair:
            print(f"damaged: {path}, set aside as {set_aside(path).name}")
        else:
            print(f"damaged: {path}")

    # The commands that are suggested next must name the same configuration files.
    files = ""
    configfile = ""
    if config and config != [DEFAULT_CONFIG]:
        files = f" {shlex.join(map(str, config))}"
        configfile = f" --configfile{files}"
    if found.damaged and not repair:
        print(f"Next: brwtip status --repair{files}")
        raise Exit(1)
    if found.complete and has_current_report(layout):
        print(f"Finished: see {layout.report}")
    elif queued:
        print(f"Next, unless it still runs: snakemake --profile slurm{configfile}")
    else:
        print(f"Next: snakemake --profile slurm{configfile}")
        print(f"  or: snakemake --cores all{configfile}")


def analyse(config: Config = DEFAULT_CONFIG, only: Only = None) -> None:
    """Write a study's estimates, fits and other tables as CSV and LaTeX."""
    from brwtip.report.analysis.summaries import write_tables
    from brwtip.report.own import make_own

    layout = _study_in_file(config)
    if only in (None, "brwtip"):
        write_tables(layout)
    make_own(layout, "table", only)


def figures(config: Config = DEFAULT_CONFIG, only: Only = None) -> None:
    """Draw a study's figures as PDF and PNG."""
    from brwtip.report.drawing.draw import draw_figures
    from brwtip.report.own import make_own

    layout = _study_in_file(config)
    if only in (None, "brwtip"):
        draw_figures(layout)
    make_own(layout, "figure", only)


def report(config: Config = DEFAULT_CONFIG) -> None:
    """Gather a study's figures and tables in one HTML file."""
    from brwtip.report.page import write_report

    write_report(_study_in_file(config))
