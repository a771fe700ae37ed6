# Where the output of jobs goes.

from brwtip.study.console.handler import condense

# The condensed display reads the logs, and passes on what is not routine.
ECHO = ">/dev/null" if condense(workflow, list(STUDIES.values()), RANKS) else ""


def to_log(folder, results=True):
    """The end of a shell command. Declared logs are deleted on a retry, so these are undeclared,
    with one file for each attempt. A shard's own `results` would only crowd the display."""
    file = f'"$(mkdir -p {folder} && echo {folder})/$(date +%Y%m%dT%H%M%S)-$$.log"'
    return f"2>&1 {'' if results else '>/dev/null'} | tee {file} {ECHO}"


def logged(results=True):
    """The same for a rule's parameter: results/S/x/y.h5 is logged in results/S/logs/x/y/."""

    def for_job(wildcards, output):
        top, study, *rest = Path(output[0]).with_suffix("").parts
        return to_log(Path(top, study, "logs", *rest), results)

    return for_job
