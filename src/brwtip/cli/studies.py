"""Verbs that act on a whole study."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

if TYPE_CHECKING:
    from brwtip.study.layout import Layout

DEFAULT_CONFIG = Path("config.yaml")
_LISTED_JOBS = 6
Config = Annotated[Path, Argument(help="The study's configuration.")]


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


def plan(config: Config = DEFAULT_CONFIG) -> None:
    """Estimate a study's jobs, core-hours, memory and disk, and show its Slurm requests."""
    from brwtip.cli.options import warn_about
    from brwtip.cli.printing import print_table
    from brwtip.problem.cost import total
    from brwtip.study.cluster import load_cluster
    from brwtip.study.jobs import largest_requests
    from brwtip.study.plan import Stage, stages

    layout, cluster = _open(config), load_cluster()
    ranks = cluster.ranks_per_shard
    for ensemble in layout.study.planned:
        warn_about(ensemble.spec, ensemble.spec.delta_x)
    parts = [stage for stage in stages(layout, ranks) if stage.jobs]
    parts.append(Stage("total", sum(p.jobs for p in parts), total(p.cost for p in parts)))
    rows = [
        [name, jobs, f"{cost.seconds / 3600:.3f}", f"{cost.memory_mb:.0f}", f"{cost.disk_mb:.1f}"]
        for name, jobs, cost in parts
    ]
    print(f"Study {layout.study.study}, from scratch, with {ranks} ranks a shard")
    print_table(["", "jobs", "core-hours", "MB a process", "disk MB"], rows)
    print("\nThe most that one Slurm job asks for; a partition's shorter time limit replaces it")
    print_table(["", "ranks", "minutes", "MB a rank"], largest_requests(layout, cluster))
    keys = {"account", "partition", "qos", "constraint", "reservation", "sbatch_options"}
    for key, value in cluster.model_dump(include={*keys, "max_jobs"}).items():
        if value:
            print(f"{key}: {value}")


def _print_queue(layout: "Layout") -> bool:
    """Returns whether Slurm holds jobs of the study."""
    from brwtip.cli.printing import print_table
    from brwtip.slurm.commands import SlurmError
    from brwtip.slurm.queue import live_jobs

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
    config: Config = DEFAULT_CONFIG,
    repair: Annotated[
        bool, Option("--repair", help="Set damaged files aside, so that they are made again.")
    ] = False,
) -> None:
    """Show what is done, partial, missing, damaged or in Slurm's queue, and what to run next."""
    from brwtip.cli.printing import print_table
    from brwtip.study.status import STATES, set_aside, survey

    layout = _open(config)
    found = survey(layout)
    rows = [[name, *(counts[state] for state in STATES)] for name, counts in found.groups.items()]
    print_table(["", *STATES], rows)
    queued = _print_queue(layout)
    for path in found.damaged:
        print(f"damaged: {path}" + (f", set aside as {set_aside(path).name}" if repair else ""))
    named = "" if config == DEFAULT_CONFIG else f" {shlex.quote(str(config))}"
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
