# Where the output of jobs goes.

from brwtip.support.progress import DISPLAY_VARIABLE, STATE_VARIABLE
from brwtip.study.workflow.tally import STATE_FILE

# Declared logs are deleted on a retry. These are undeclared, with one file for each attempt.
LOG_FILE = '"$(mkdir -p {params.log} && echo {params.log})/$(date +%Y%m%dT%H%M%S)-$$.log"'
# brwtip's display reads the logs and passes them on, so it needs no copy on the terminal.
LOGGED = f"2>&1 | (! printenv {DISPLAY_VARIABLE} >/dev/null || exec >/dev/null; tee {LOG_FILE})"


def logged(command, results=False):
    """Return the command with its messages logged in the folder `params.log`.

    Its standard output is kept only with `results`, since most verbs' would crowd the display.
    """
    state = f"export {STATE_VARIABLE}={{params.log}}/{STATE_FILE};"
    state += f" trap 'rm -f \"${STATE_VARIABLE}\"' EXIT;"
    return f"{state} {command} {LOGGED if results else LOGGED.replace('2>&1', '2>&1 >/dev/null')}"


def log_folder(wildcards, output):
    """Return the folder of a job's logs: results/S/logs/x/y for the output results/S/x/y.h5."""
    results, study, *rest = Path(output[0]).with_suffix("").parts
    return str(Path(results, study, "logs", *rest))
