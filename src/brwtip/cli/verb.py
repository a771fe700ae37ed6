"""Checks that every verb makes of its command line, before it runs."""

import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

_SUFFIXES = {
    "HDF5": ".h5 .hdf5 .hdf .he5",
    "CSV": ".csv",
    "Newick": ".nwk .newick .tree .tre",
    "text": ".txt .tsv",
    "other": ".json .yaml .yml .npy .npz .pkl .mat .parquet .root .xls .xlsx .gz .zip .tex .md "
    ".html .pdf .png .svg .jpg",
}
_WRITES = {
    **dict.fromkeys(("table", "sample", "merge", "exact", "history", "outline"), "HDF5"),
    "newick": "Newick",
    **dict.fromkeys(("verify", "show"), "CSV"),
}


def _check_suffix(verb: str, output: Path) -> None:
    """Any name will do, but for one that promises another format."""
    written = _WRITES[verb]
    fitting = {written} if written == "HDF5" else {written, "text"}
    for kind, suffixes in _SUFFIXES.items():
        if kind not in fitting and output.suffix.lower() in suffixes.split():
            better = output.with_suffix(_SUFFIXES[written].split()[0])
            raise BadParameter(
                f"{verb} writes {written}, not {output.suffix}; name it {better}", param_hint="-o"
            )


def _with_home(word: str) -> str:
    """A shell leaves the ~ of --output=~/e.h5 as it is."""
    found = re.fullmatch(r"(--[\w-]+=|-o|)(~.*)", word)
    return found[1] + os.path.expanduser(found[2]) if found else word


class Verb(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(map(_with_home, args))
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            names = option.opts + option.secondary_opts
            is_switch = getattr(option, "is_flag", False) and not option.secondary_opts
            if count > 1 and not (option.multiple or is_switch):
                raise BadParameter(f"given {count} times; give it once", param_hint="/".join(names))
        if isinstance(values.get("output"), str) and self.name in _WRITES:
            _check_suffix(self.name, Path(values["output"]))
        return super().parse_args(ctx, args)
