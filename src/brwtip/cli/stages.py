"""The verbs that make data, each of which writes one file.

`table` solves the FKPP equation, `sample` draws a range of realizations, which is called a *shard*,
and `merge` joins shards into one ensemble. A study's workflow runs these three in turn, and a user
can do the same by hand. `history`, `outline` and `newick` replay one realization in more detail.
"""

import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brwtip.cli.options import (
    IndexOption,
    Output,
    Ranks,
    question_options,
    shared,
    spec_options,
    warn_about,
    whole_option,
)
from brwtip.problem.cost import (
    batch_size_within,
    default_batch_size,
    outline_cost,
    shard_cost,
    table_cost,
)
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.run.batches import BATCH_SECONDS
from brwtip.run.communicator import Communicator
from brwtip.run.measuring.measure import Measure
from brwtip.run.measuring.script import Script
from brwtip.run.workers import worker_count
from brwtip.storage.atomic import check_writable, write_text
from brwtip.support.errors import BrwtipError
from brwtip.support.progress import progress_of

First = Annotated[int, whole_option(least=0, help="Index of the first realization.")]


@shared(question=question_options)
def table(question: Question, output: Output) -> None:
    """Solve the FKPP equation, and store the table that guides the samplers.

    This step is optional. It saves time if an ensemble is sampled in several
    shards: give each of them this file with brwtip sample --table, and the same
    model, T and condition.
    """
    question.check_steps()
    table_cost(question).check("this table")
    check_writable(output)
    warn_about(question, ())
    from brwtip.fkpp.building import build_table
    from brwtip.storage.fkpp_tables import save_table

    with progress_of(f"table {question.label}") as report:
        save_table(output, question, build_table(question, report))


@shared(settings=spec_options)
def sample(
    settings: dict[str, Any],
    count: Annotated[int, whole_option("--count", "-n", least=1, help="Number of realizations.")],
    output: Output,
    first: First = 0,
    table: Annotated[
        Path | None,
        Option(help="File made by brwtip table. Without one, the table is built first."),
    ] = None,
    batch_size: Annotated[
        int | None,
        whole_option(
            least=1,
            help="Most realizations that a process saves at a time. The default follows from their "
            "estimated cost.",
        ),
    ] = None,
    reuse: Annotated[
        Path | None,
        Option(
            help="Folder of shards named as in a study, such as 0000000-0000500.h5. Matching "
            "realizations are copied from them."
        ),
    ] = None,
    ranks: Ranks = None,
    workers: Annotated[
        int, whole_option(least=-1, help="Cores to use without MPI; -1 for all.")
    ] = 1,
    measure: Annotated[
        Path | None,
        Option(help="Python file that defines measure(realization), whose results are stored too."),
    ] = None,
    measure_digest: Annotated[
        str | None, Option(hidden=True, help="Stop unless the file of --measure has this digest.")
    ] = None,
) -> None:
    """Sample realizations into one HDF5 file, alone or under mpiexec.

    For each realization it stores the tip, and ln n for the number n of particles
    in each window. At the end it prints the estimates with their errors.

    If a run is interrupted, give the same command again: it resumes from its
    finished batches.
    """
    spec = Spec(**settings)
    if table and table.resolve() == output.resolve():
        raise BrwtipError(f"the output {output} is also the table")
    if table and spec.abilities.is_continuous:
        raise BrwtipError("trees of bbm need no --table: their own takes a second to compute")
    allowed_seconds = float(os.environ.get(BATCH_SECONDS, "inf"))
    batch_size = batch_size_within(spec, batch_size or default_batch_size(spec), allowed_seconds)
    shard_cost(spec, count, 1, batch_size).check("this sample")
    communicator = Communicator(ranks)
    workers = worker_count(workers)
    script = Script.read(measure) if measure else None
    if communicator.rank == 0:
        warn_about(spec, spec.delta_x, script)
    if workers > 1 and communicator.size > 1:
        raise BrwtipError("--workers is for a run without MPI; under a launcher, add ranks")
    # A study passes the digest that the file of measurements had when the job was planned.
    if script and measure_digest not in (None, script.digest):
        raise BrwtipError(f"{measure} was edited after this job was planned; run snakemake again")
    from brwtip.cli.printing import print_estimates
    from brwtip.run.sampling import Sampling
    from brwtip.run.shard import Shard, make_shard, stored_estimates

    sampling = Sampling(spec, Measure.of_script(script, spec) if script else None, workers)
    shard = Shard(sampling, range(first, first + count), output, table, batch_size, reuse)
    make_shard(shard, communicator)
    if communicator.rank == 0:
        print_estimates(spec.delta_x, stored_estimates(output))


def _names_on_stdin() -> list[Path]:
    """Return the paths that the standard input lists, one a line. Raise if there are none."""
    if sys.stdin.isatty():
        print("reading the shards' names, one a line; end with Ctrl-D", file=sys.stderr)
    names = [Path(os.fsdecode(line)) for line in sys.stdin.buffer.read().splitlines() if line]
    if not names:
        raise BrwtipError("the standard input names no shard")
    return names


def merge(
    shards: Annotated[
        list[Path],
        Argument(
            help="Shard files, in any order. Give - to read their names from stdin, one a line."
        ),
    ],
    output: Output,
    first: First = 0,
    count: Annotated[
        int | None,
        whole_option(
            "--count", "-n", least=1, help="Stop unless the shards hold this many realizations."
        ),
    ] = None,
) -> None:
    """Merge shards, which are files made by brwtip sample, into one ensemble.

    The shards must have the same parameters and seed. Together they must hold
    each realization from --first on exactly once, with none missing in between.
    """
    from brwtip.storage.merge import merge

    if shards == [Path("-")]:
        shards = _names_on_stdin()
    print(f"{output}: {merge(shards, output, first, count)} realizations")


@shared(settings=spec_options)
def history(
    settings: dict[str, Any],
    output: Output,
    index: IndexOption = 0,
    times: Annotated[
        list[float] | None,
        Option(
            help="Times of the snapshots. By default 1000 are spread from 0 to T, and 1000 more "
            "over each of the first and last hundredths of that time."
        ),
    ] = None,
) -> None:
    """Replay one realization of the step sampler, and store snapshots of its particles.

    This is the realization with the same index that brwtip sample --sampler step
    gives for the same flags. The output is an HDF5 file.
    """
    from brwtip import api
    from brwtip.storage.container import save_record

    spec = Spec.needing("step", **settings)
    check_writable(output)
    warn_about(spec, spec.delta_x)
    record = api.history(**dict(spec), index=index, times=times)
    save_record(output, "history", spec.model_dump() | {"index": index}, asdict(record))


@shared(settings=spec_options)
def newick(settings: dict[str, Any], output: Output, index: IndexOption = 0) -> None:
    """Replay one realization of the tree sampler, and write its family tree in Newick format.

    This is the realization with the same index that brwtip sample --sampler tree
    gives for the same flags.
    """
    from brwtip import api

    spec = Spec.needing("tree", **settings)
    check_writable(output)
    warn_about(spec, spec.delta_x)
    (tree,) = api.trees(**settings, n=1, first=index)
    write_text(output, tree.newick() + "\n")


@shared(settings=spec_options)
def outline(settings: dict[str, Any], output: Output, index: IndexOption = 0) -> None:
    """Replay one realization of the step sampler, and store only which sites are occupied.

    The snapshots are those of brwtip history without the numbers of particles, so
    the HDF5 file is much smaller.
    """
    spec = Spec.needing("step", **settings)
    outline_cost(spec).check("this outline")
    check_writable(output)
    warn_about(spec, spec.delta_x)
    from brwtip.fkpp.building import build_table
    from brwtip.samplers.history import default_snapshot_times, record_outline
    from brwtip.storage.container import save_record

    record = record_outline(spec, build_table(spec), index, default_snapshot_times(spec.T))
    save_record(output, "outline", spec.model_dump() | {"index": index}, asdict(record))
