"""`Verb`, which checks a command line for two slips that typer would accept without a word.

One is a flag that is given twice, of which only the last value would count. The other is an output
whose suffix promises another format than the verb writes. app.py registers every verb as a `Verb`.
"""

import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

# These are the suffixes that promise each format. The first one is suggested in messages.
_SUFFIXES = {
    "HDF5": ".h5 .hdf5 .hdf .he5",
    "CSV": ".csv",
    "Newick": ".nwk .newick .tree .tre",
    "text": ".txt .tsv",
    "other": ".json .yaml .yml .npy .npz .pkl .mat .parquet .root .xls .xlsx .gz .zip .tex .md "
    ".html .pdf .png .svg .jpg",
}
# Each of these verbs writes its --output in the given format.
_FORMAT_OF_VERB = {
    **dict.fromkeys(("table", "sample", "merge", "exact", "history", "outline"), "HDF5"),
    "newick": "Newick",
    **dict.fromkeys(("verify", "show"), "CSV"),
}


def _check_suffix(verb: str, output: Path) -> None:
    """Raise a usage error if the output's suffix promises a format that the verb does not write.

    An unknown suffix is allowed, and so is none. CSV and Newick may also be named as plain text.
    """
    written = _FORMAT_OF_VERB[verb]
    fitting = {written} if written == "HDF5" else {written, "text"}
    for kind, suffixes in _SUFFIXES.items():
        if kind not in fitting and output.suffix.lower() in suffixes.split():
            better = output.with_suffix(_SUFFIXES[written].split()[0])
            raise BadParameter(
                f"{verb} writes {written}, not {output.suffix}; name it {better}", param_hint="-o"
            )


def _with_home(word: str) -> str:
    """Return a word of the command line with a ~ at the start of its value made the home folder.

    A shell does not do that for a word such as --output=~/e.h5.
    """
    found = re.fullmatch(r"(?P<flag>--[\w-]+=|-o|)(?P<path>~.*)", word)
    return found["flag"] + os.path.expanduser(found["path"]) if found else word


def _check_not_repeated(given: list[Any]) -> None:
    """Raise a usage error if an option is given several times, unless that is meant or harmless.

    `given` has typer's object for each option, once for every time that it occurs.
    """
    for option, count in Counter(given).items():
        # The secondary name of a flag is its negation, such as --no-log-moments. A flag without one
        # cannot contradict itself.
        is_plain_switch = getattr(option, "is_flag", False) and not option.secondary_opts
        if count > 1 and not (option.multiple or is_plain_switch):
            names = option.opts + option.secondary_opts
            raise BadParameter(f"given {count} times; give it once", param_hint="/".join(names))


class Verb(TyperCommand):
    """A subcommand that expands ~ in its arguments, and checks them before typer reads them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(map(_with_home, args))
        # This trial parse gets a copy, because the parser uses up its list.
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        _check_not_repeated(given)
        if isinstance(values.get("output"), str) and self.name in _FORMAT_OF_VERB:
            _check_suffix(self.name, Path(values["output"]))
        return super().parse_args(ctx, args)
