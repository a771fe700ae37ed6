"""The verb `show`, which describes any of brwtip's HDF5 files, and can export it as CSV.

printing.py does the printing, and estimates/exports.py lays out the CSV table. See docs/formats.md,
"Exported CSV".
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brwtip.storage.atomic import check_writable
from brwtip.support.errors import BrwtipError


def show(
    file: Annotated[Path, Argument(help="Any HDF5 file that brwtip wrote.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Also write its data as CSV.")
    ] = None,
    estimates: Annotated[
        bool,
        Option(
            "--estimates",
            help="With -o, write an ensemble's estimates instead of its realizations.",
        ),
    ] = False,
) -> None:
    """Describe a file that brwtip wrote, and export it as CSV if asked.

    Prints the file's parameters, what made it, and its datasets. For an ensemble
    it adds the estimates with their errors, and for a file of the exact solver
    its main values.
    """
    from brwtip.cli.printing import print_estimates, print_exact, print_record
    from brwtip.estimates.ensemble import Ensemble
    from brwtip.estimates.exports import as_dataframe, write_dataframe
    from brwtip.problem.question import Question
    from brwtip.storage.container import load_record
    from brwtip.storage.ensembles import ENSEMBLE_KINDS, ensemble_in
    from brwtip.storage.exact import EXACT_KINDS, as_rows, parts_of

    if output:
        check_writable(output)
        if output.resolve() == file.resolve():
            raise BrwtipError(f"the output {output} is also the file to show")
    record = load_record(file)
    if estimates and not (output and record.kind in ENSEMBLE_KINDS):
        raise BrwtipError("--estimates needs an ensemble, and -o with the file to write")
    print_record(file, record)
    ensemble = Ensemble(*ensemble_in(record)) if record.kind in ENSEMBLE_KINDS else None
    if ensemble is not None and len(ensemble) > 0:
        summary = ensemble.summary()
        print_estimates(ensemble.delta_x, {name: summary[name].to_numpy() for name in summary})
    elif estimates:
        raise BrwtipError("this selection holds no realization")
    elif record.kind in EXACT_KINDS:
        for number, part in enumerate(parts_of(record)):
            if part is not record:  # The file holds a set of questions, so each gets a heading.
                print(f"{number}: {Question(**part.parameters).label}")
            print_exact(as_rows(part.arrays), laws=False)
    if output:
        write_dataframe(output, summary.reset_index() if estimates else as_dataframe(record))
