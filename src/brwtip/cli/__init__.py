"""The brwtip command."""

import atexit
import gc
import io
import os
import sys
import traceback
import warnings

from brwtip.support.signals import keep_to_one_thread


def main() -> None:
    # Imports make many objects and no garbage. Searching them would be a fifth of a short job.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Before numpy loads: every rank would start a pool as large as the node.
    keep_to_one_thread()
    # No verb opens a window, and matplotlib will not even load if this names an unknown backend.
    os.environ["MPLBACKEND"] = "agg"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Δ and χ, under an ASCII locale
    run_verb(sys.argv[1:])


def run_verb(words: list[str]) -> None:
    """Ends with SystemExit. An error that a user can mend is one line, without a traceback."""
    from brwtip.cli.app import app
    from brwtip.cli.options import with_repeated_flags
    from brwtip.run.communicator import abort_other_ranks, rank_prefix
    from brwtip.support.errors import BrwtipError, Note

    warnings.simplefilter("ignore", Note)  # the verbs print these themselves
    try:
        app(with_repeated_flags(words), prog_name="brwtip")
    except Exception as error:
        expected = isinstance(error, BrwtipError | OSError | MemoryError)
        message = f"error: {str(error) or 'out of memory'}" if expected else traceback.format_exc()
        print(rank_prefix() + message, file=sys.stderr)
        abort_other_ranks()
        sys.exit(1)
