"""The program `brwtip`. Its subcommands, such as `brwtip sample`, are called *verbs*.

A verb is a function that checks its input, calls the other packages, and prints. The library typer
makes its flags from the function's parameters, and its --help from the docstring, so those
docstrings are written for users. docs/interface.md lists the verbs.

- This file starts the program, and reports errors.
- app.py registers the verbs, and verb.py checks the command line of each.
- options.py has the flags that several verbs share, and printing.py prints tables and files.
- stages.py, exact.py and show.py have the verbs that make or read a single file.
- studies.py has the verbs that act on a whole study.
- checks.py has the verbs that check the package and the machine.

Every job of a study starts this program, so a verb imports slow modules only when it runs.
"""

import atexit
import gc
import io
import os
import sys
import traceback
import warnings

from brwtip.support.signals import keep_to_one_thread


def main() -> None:
    """Set up the process, and run the verb on its command line. This is the program's entry."""
    # Imports make many objects and no garbage. Searching them for garbage would take a fifth of a
    # short job, so the collector runs seldom, and skips them at the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # This must come before numpy loads, or every rank would start a thread for each of the node's
    # cores.
    keep_to_one_thread()
    # No verb opens a window, and matplotlib will not even load if this names an unknown backend.
    os.environ["MPLBACKEND"] = "agg"
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Under an ASCII locale, printing Δ or χ would otherwise be an error.
        sys.stdout.reconfigure(errors="backslashreplace")
    run_verb(sys.argv[1:])


def run_verb(words: list[str]) -> None:
    """Run the command line that follows the program's name, and always end with SystemExit.

    An error that the user can mend is printed as a short message. Any other is a bug, and gets its
    traceback. Both give the exit status 1, and end all MPI ranks.
    """
    from brwtip.cli.app import app
    from brwtip.cli.options import with_repeated_flags
    from brwtip.run.communicator import abort_other_ranks, rank_prefix
    from brwtip.support.errors import BrwtipError, Note

    warnings.simplefilter("ignore", Note)  # The verbs print these notes themselves.
    try:
        app(with_repeated_flags(words), prog_name="brwtip")
    except Exception as error:
        if isinstance(error, BrwtipError | OSError | MemoryError):
            # A MemoryError often has no text of its own.
            message = f"error: {str(error) or 'out of memory'}"
        else:
            message = traceback.format_exc()
        print(rank_prefix() + message, file=sys.stderr)
        abort_other_ranks()
        sys.exit(1)
