"""Verbs that check the product and the machine."""

import platform
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from brwtip.cli.options import Ranks, whole_option


def verify(
    effort: Annotated[float, Option(min=0.05, max=1000, help="Multiply the sample sizes.")] = 1.0,
    only: Annotated[str, Option(help="Run only the cases whose name contains this.")] = "",
    threshold: Annotated[float, Option(help="The leap sampler's threshold.")] = 100,
    rule: Annotated[
        str, Option(help="The step sampler's rule; published must fail.")
    ] = "corrected",
    seed: Annotated[int, whole_option(least=0, help="Master seed.")] = 1,
    output: Annotated[Path | None, Option("--output", "-o", help="Also write a CSV file.")] = None,
) -> None:
    """Test every sampler against exact values, enumeration and naive simulation."""
    from brwtip.cli.printing import print_table
    from brwtip.storage.atomic import check_writable
    from brwtip.storage.text_tables import write_csv
    from brwtip.verify.cases import Options
    from brwtip.verify.verdict import run_verification

    if output:
        check_writable(output)
    verdict = run_verification(Options(effort, threshold, rule, seed), only)
    rows = verdict.rows()
    print_table(list(rows[0]), (list(row.values()) for row in rows))
    print(verdict.summary())
    if output:
        write_csv(output, rows)
    if not verdict.passed:
        raise Exit(1)


def benchmark(
    quick: Annotated[bool, Option("--quick", help="Small sizes only: a smoke test.")] = False,
) -> None:
    """Time samplers, tables, solver, merge and MPI, and the hot loops against their limits."""
    from brwtip.benchmark.loops import time_loops
    from brwtip.benchmark.stages import time_stages
    from brwtip.cli.printing import print_table

    print_table(["task", "CPU s", "wall s", "peak MB", "note"], time_stages(quick))
    print_table(["hot loop", "measured", "limit", "share of limit"], time_loops())


def check_mpi(ranks: Ranks = None) -> None:
    """Run under a launcher: check that the ranks form one world and sample alike."""
    from brwtip import api
    from brwtip.run.communicator import Communicator
    from brwtip.support.errors import BrwtipError

    communicator = Communicator(ranks)
    probe = api.sample(T=10, xmin=20, delta_x=5, n=8).log_n.tobytes()
    if answers := communicator.gathered((platform.node(), probe)):
        if len({probe for _, probe in answers}) > 1:
            raise BrwtipError("the ranks sample differently; use nodes of one kind and one version")
        nodes = ", ".join(sorted({node for node, _ in answers}))
        print(f"MPI is working: {communicator.size} ranks on {nodes}")
