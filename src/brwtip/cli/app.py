"""The typer application, with all verbs registered. `run_verb` in `__init__.py` calls it.

To add a verb, write its function in one of the modules imported here, and list it in `_PANELS`.
The help keeps the line breaks of a verb's docstring after its first paragraph, so wrap that text to
fit a terminal of 80 columns.
"""

from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from brwtip.cli import checks, exact, show, stages, studies
from brwtip.cli.verb import Verb

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# `brwtip --help` lists the verbs under these headings, in the order in which data flows.
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Stages": (
        stages.table,
        stages.sample,
        stages.merge,
        exact.exact,
        stages.history,
        stages.outline,
        stages.newick,
        show.show,
    ),
    "Studies": (
        studies.init,
        studies.plan,
        studies.status,
        studies.analyse,
        studies.figures,
        studies.report,
    ),
    "Checks": (checks.verify, checks.benchmark, checks.check_mpi),
}
for _panel, _verbs in _PANELS.items():
    for _verb in _verbs:
        app.command(cls=Verb, rich_help_panel=_panel)(_verb)
app.command(cls=Verb, hidden=True)(exact.solve)


def _print_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
    if asked:
        print(f"brwtip {version('brwtip')}")
        raise typer.Exit


# This function only declares the program's own flag, and the text at the top of its help.
@app.callback()
def _main(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Sample the tip of branching random walks at very large times.

    The tip is the rightmost particle at the final time T. The main result is the
    number n of particles in a window of length Δx behind it.

    To see the flags of a command, run: brwtip COMMAND -h
    """
