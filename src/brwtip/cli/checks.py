"""The verbs that check the package and the machine: `verify`, `benchmark` and `check-mpi`.

The packages verify/ and benchmark/ do the work of the first two. See docs/verification.md and
docs/performance.md.
"""

import platform
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from brwtip.cli.options import Ranks, whole_option


def verify(
    effort: Annotated[
        float, Option(min=0.05, max=1000, help="Multiply all sample sizes by this factor.")
    ] = 1.0,
    only: Annotated[str, Option(help="Run only the cases whose names contain this text.")] = "",
    threshold: Annotated[float, Option(help="The leap sampler's threshold.")] = 100,
    rule: Annotated[
        str, Option(help="The step sampler's rule: corrected, or published, which must fail.")
    ] = "corrected",
    seed: Annotated[int, whole_option(least=0, help="Seed of the random numbers.")] = 1,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Also write the table as a CSV file.")
    ] = None,
) -> None:
    """Test every sampler against exact values, enumeration and naive simulation.

    Prints a score z for each comparison, and then a verdict. The exit status is 1
    if a score is beyond its limit.
    """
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
    quick: Annotated[
        bool, Option("--quick", help="Use small sizes, just to see that everything runs.")
    ] = False,
) -> None:
    """Measure the speed of the samplers, tables, solver, merging and MPI on this machine.

    A second table compares the innermost loops with the least time that their
    arithmetic or their random numbers would take here.
    """
    from brwtip.benchmark.loops import time_loops
    from brwtip.benchmark.stages import time_stages
    from brwtip.cli.printing import print_table

    print_table(["task", "CPU s", "wall s", "peak MB", "note"], time_stages(quick))
    print_table(["hot loop", "measured", "limit", "share of limit"], time_loops())


def check_mpi(ranks: Ranks = None) -> None:
    """Check that MPI ranks reach each other, and that all of them sample the same values.

    Start it with your launcher, as in: mpiexec -n 2 brwtip check-mpi --ranks 2
    """
    from brwtip import api
    from brwtip.run.communicator import Communicator
    from brwtip.support.errors import BrwtipError

    communicator = Communicator(ranks)
    own_sample = api.sample(T=10, xmin=20, delta_x=5, n=8).log_n.tobytes()
    answers = communicator.gathered((platform.node(), own_sample))
    if answers:  # Only rank 0 gets them.
        if len({sample for _, sample in answers}) > 1:
            raise BrwtipError("the ranks sample differently; use nodes of one kind and one version")
        nodes = ", ".join(sorted({node for node, _ in answers}))
        print(f"MPI is working: {communicator.size} ranks on {nodes}")
