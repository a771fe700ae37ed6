"""The verbs, in the order that data flows. Each imports what it needs only when it runs."""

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
    if asked:
        print(f"brwtip {version('brwtip')}")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Sample the tip of branching random walks at very large times."""
