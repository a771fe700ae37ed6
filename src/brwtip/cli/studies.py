"""Verbs that act on a whole study."""

import math
import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

if TYPE_CHECKING:
    from brwtip.study.cluster import Cluster
    from brwtip.study.layout import Layout

DEFAULT_CONFIG = Path("config.yaml")
_LISTED_JOBS = 6
Config = Annotated[Path, Argument(help="The study's configuration.")]
Configs = Annotated[
    list[Path] | None,
    Argument(help="The study's files, as for Snakemake's --configfile; by default config.yaml."),
]


def _open(config: Path) -> "Layout":
    from brwtip.study.cluster import load_cluster
    from brwtip.study.plan import open_study

    return open_study(config, load_cluster())


def init(folder: Annotated[Path, Argument(help="Where to lay out the study.")] = Path()) -> None:
    """Lay out a study folder: Snakefile, configurations and the Slurm profile."""
    from brwtip.study.template import lay_out

    lay_out(folder)
    print(f"Next: cd {shlex.quote(str(folder))}")
    print("      snakemake --cores 2 --configfile workflow/configs/quick.yaml")


def _chosen(configs: list[Path] | None) -> "Layout":
    from brwtip.study.choosing import study_of_files
    from brwtip.study.cluster import load_cluster

    return study_of_files(configs or [], {}, load_cluster())


def _print_slurm_jobs(layout: "Layout", cluster: "Cluster") -> None:
    from brwtip.cli.printing import print_table
    from brwtip.study.slurm.preview import jobs_to_submit

    jobs = jobs_to_submit(layout, cluster)
    print(f"\nSlurm jobs for the work that is left: {len(jobs)}")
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
    keys = {"account", "partition", "qos", "constraint", "reservation", "sbatch_options"}
    for key, value in cluster.model_dump(include={*keys, "max_jobs"}).items():
        if value:
            print(f"{key}: {value}")


def plan(config: Configs = None) -> None:
    """Estimate a study's core-hours, memory and disk, and show the Slurm jobs that it needs."""
    from brwtip.cli.options import warn_about
    from brwtip.cli.printing import print_table
    from brwtip.problem.cost import total
    from brwtip.study.cluster import load_cluster
    from brwtip.study.plan import Stage, stages

    layout, cluster = _chosen(config), load_cluster()
    ranks = cluster.ranks_per_shard
    for ensemble in layout.study.planned:
        warn_about(ensemble.spec, ensemble.spec.delta_x, ensemble.script)
    parts = [stage for stage in stages(layout, ranks) if stage.tasks]
    parts.append(Stage("total", sum(p.tasks for p in parts), total(p.cost for p in parts)))
    rows = [
        [name, tasks, f"{cost.seconds / 3600:.3f}", f"{cost.memory_mb:.0f}", f"{cost.disk_mb:.1f}"]
        for name, tasks, cost in parts
    ]
    print(f"Study {layout.study.study}, from scratch, with {ranks} ranks a shard")
    print_table(["", "tasks", "core-hours", "MB a process", "disk MB"], rows)
    _print_slurm_jobs(layout, cluster)


def _print_queue(layout: "Layout") -> bool:
    """Returns whether Slurm holds jobs of the study."""
    from brwtip.cli.printing import print_table
    from brwtip.study.slurm.commands import SlurmError
    from brwtip.study.slurm.queue import live_jobs

    groups: dict[tuple[str, str], list[str]] = {}
    try:
        for job in live_jobs(layout):
            groups.setdefault((job.rule, job.condition), []).append(job.id)
    except SlurmError as error:
        print(f"Slurm's queue is unknown: {error}")
    rows = [
        [*group, len(ids), " ".join(ids[:_LISTED_JOBS]) + " ..." * (len(ids) > _LISTED_JOBS)]
        for group, ids in sorted(groups.items())
    ]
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
    """Show what is done, partial, missing, damaged or in Slurm's queue, and what to run next."""
    from brwtip.cli.printing import print_table
    from brwtip.study.status import STATES, set_aside, survey

    layout = _chosen(config)
    found = survey(layout)
    rows = [[name, *(counts[state] for state in STATES)] for name, counts in found.groups.items()]
    print_table(["", *STATES], rows)
    queued = _print_queue(layout)
    for path in found.damaged:
        print(f"damaged: {path}" + (f", set aside as {set_aside(path).name}" if repair else ""))
    named = f" {shlex.join(map(str, config))}" if config and config != [DEFAULT_CONFIG] else ""
    suffix = named and f" --configfile{named}"
    if found.damaged and not repair:
        print(f"Next: brwtip status --repair{named}")
        raise Exit(1)
    if found.complete and layout.settings.exists() and layout.report.exists():
        print(f"Finished: see {layout.report}")
    elif queued:
        print(f"Next, unless it still runs: snakemake --profile slurm{suffix}")
    else:
        print(f"Next: snakemake --profile slurm{suffix}\n  or: snakemake --cores all{suffix}")


def analyse(config: Config = DEFAULT_CONFIG) -> None:
    """Write a study's estimates, fits and other tables as CSV and LaTeX."""
    from brwtip.report.analysis.summaries import write_tables

    write_tables(_open(config))


def figures(config: Config = DEFAULT_CONFIG) -> None:
    """Draw a study's figures as PDF and PNG."""
    from brwtip.report.drawing.draw import draw_figures

    draw_figures(_open(config))


def report(config: Config = DEFAULT_CONFIG) -> None:
    """Gather a study's figures and tables in one HTML file."""
    from brwtip.report.page import write_report

    write_report(_open(config))
