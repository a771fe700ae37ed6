"""Finding the study that a run means: its files are merged in order, and overrides laid on top.

workflow/opening.py calls this for Snakemake, and cli/ for commands such as `brwtip plan`. The
result is a checked `Layout`. See the start of docs/configuration.md, and its section "As a module".
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from brwtip.study.cluster import Cluster
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.plan import checked_layout
from brwtip.study.reading import merged, read_yaml, validated
from brwtip.support.errors import BrwtipError

_DEFAULT_FILE = Path("config.yaml")


def located(path: Path, home: Path) -> Path:
    """Return `path`, or the same path below `home` if only that exists.

    `home` is the Snakefile's folder. It differs from the working directory under `--directory`.
    """
    return home / path if not path.exists() and (home / path).exists() else path


def _with_located_measure(keys: Any, home: Path) -> Any:
    """Return a study's or an entry's keys, with each `measure` pointing to where its file is."""
    if not isinstance(keys, dict):
        return keys
    keys = dict(keys)
    name = keys.get("measure")
    if isinstance(name, str) and located(Path(name), home) != Path(name):
        keys["measure"] = str(home / name)
    entries = keys.get("ensembles")
    if isinstance(entries, list):
        keys["ensembles"] = [_with_located_measure(entry, home) for entry in entries]
    elif isinstance(entries, dict):
        keys["ensembles"] = _with_located_measure(entries, home)
    return keys


def _with_located_own_files(keys: dict[str, Any], home: Path) -> dict[str, Any]:
    """Return a study's keys, with each file in `figures` and `tables` pointing to where it is."""

    def found(given: Any) -> Any:
        if isinstance(given, list | tuple):
            return list(map(found, given))
        is_file = isinstance(given, str) and given.endswith(".py")
        return str(home / given) if is_file and located(Path(given), home) != Path(given) else given

    return keys | {key: found(keys[key]) for key in ("figures", "tables") if key in keys}


def _layout_from(
    sources: list[tuple[str, dict[str, Any]]],
    overrides: dict[str, Any],
    cluster: Cluster,
    home: Path,
) -> Layout:
    """Return the checked layout of the study that `sources` and then `overrides` describe.

    Each source is a pair: a name for error messages, and the keys. If no source has `study` or
    `ensembles`, config.yaml is read before them.
    """
    if not any({"study", "ensembles"} & content.keys() for _, content in sources):
        default = located(_DEFAULT_FILE, home)
        sources = [(str(default), read_yaml(default)), *sources]
    # A file that names its study starts afresh, so the files before the last such one are dropped.
    starts = [number for number, (_, content) in enumerate(sources) if "study" in content]
    names, contents = zip(*sources[max(starts, default=0) :], strict=True)
    source = " with ".join([*names, "--config"] if overrides else names)
    keys = _with_located_measure(merged(Study, [*contents, overrides]), home)
    study = validated(Study, _with_located_own_files(keys, home), source)
    layout = checked_layout(study, cluster, source)
    try:
        for own in layout.own_files:
            own.check()
    except BrwtipError as error:
        raise BrwtipError(f"{source}: {error}") from None
    return layout


def _read_sources(files: Sequence[Path], keys: dict[str, Any], home: Path) -> list[tuple[str, Any]]:
    """Return the name and the content of each of the `files`.

    If `keys` has the key `file`, that one file is read instead, and the key is removed from `keys`.
    """
    named = [located(Path(str(keys.pop("file"))), home)] if "file" in keys else []
    return [(str(path), read_yaml(path)) for path in named or files]


def study_of_files(
    files: Sequence[Path], overrides: Mapping[str, Any], cluster: Cluster, home: Path = Path()
) -> Layout:
    """Return the study of a command line.

    Each file changes the keys that it names, but one that names its `study` starts afresh. If
    the files only change keys, they change those of config.yaml.
    """
    keys = dict(overrides)
    return _layout_from(_read_sources(files, keys, home), keys, cluster, home)


def study_of_module(config: Mapping[str, Any], cluster: Cluster, home: Path) -> Layout:
    """Return the study of a Snakemake module, whose `config` counts as one more file."""
    keys = dict(config)
    sources = _read_sources([], keys, home)
    name = "the module's config"
    if sources:  # Merging first keeps the named file, even if `config` renames the study.
        ((file, content),) = sources
        return _layout_from(
            [(f"{file} with {name}", merged(Study, [content, keys]))], {}, cluster, home
        )
    return _layout_from([(name, keys)] if keys else [], {}, cluster, home)
