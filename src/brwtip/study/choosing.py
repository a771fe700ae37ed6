"""Which study a run is of: its files, merged in order, with further keys laid over them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from brwtip.study.cluster import Cluster
from brwtip.study.config import Study
from brwtip.study.layout import Layout
from brwtip.study.plan import checked_layout
from brwtip.study.reading import merged, read_yaml, validated

_DEFAULT_FILE = Path("config.yaml")


def located(path: Path, home: Path) -> Path:
    """Return `path`, or the same path below `home` if only that exists.

    `home` is the Snakefile's folder. It differs from the working directory under `--directory`.
    """
    return home / path if not path.exists() and (home / path).exists() else path


def _with_located_measure(keys: Any, home: Path) -> Any:
    """Return a study's keys, or an entry's, with a path of `measure` that its jobs will find."""
    if not isinstance(keys, dict):
        return keys
    keys = dict(keys)
    if isinstance(name := keys.get("measure"), str) and located(Path(name), home) != Path(name):
        keys["measure"] = str(home / name)
    if isinstance(entries := keys.get("ensembles"), list):
        keys["ensembles"] = [_with_located_measure(entry, home) for entry in entries]
    elif isinstance(entries, dict):
        keys["ensembles"] = _with_located_measure(entries, home)
    return keys


def _opened(
    sources: list[tuple[str, dict[str, Any]]],
    overrides: dict[str, Any],
    cluster: Cluster,
    home: Path,
) -> Layout:
    """Return the study that these contents give, each of which comes with its name for errors."""
    if not any({"study", "ensembles"} & content.keys() for _, content in sources):
        default = located(_DEFAULT_FILE, home)
        sources = [(str(default), read_yaml(default)), *sources]
    starts = [number for number, (_, content) in enumerate(sources) if "study" in content]
    names, contents = zip(*sources[max(starts, default=0) :], strict=True)
    source = " with ".join([*names, "--config"] if overrides else names)
    keys = _with_located_measure(merged(Study, [*contents, overrides]), home)
    return checked_layout(validated(Study, keys, source), cluster, source)


def _read(files: Sequence[Path], keys: dict[str, Any], home: Path) -> list[tuple[str, Any]]:
    """Return the name and the content of each file, and of the one that the key `file` names."""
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
    return _opened(_read(files, keys, home), keys, cluster, home)


def study_of_module(config: Mapping[str, Any], cluster: Cluster, home: Path) -> Layout:
    """Return the study of a Snakemake module, whose `config` counts as one more file."""
    keys = dict(config)
    sources = _read([], keys, home)
    name = "the module's config"
    if sources:  # a file that is named is meant, even if the study gets another name
        ((file, content),) = sources
        return _opened([(f"{file} with {name}", merged(Study, [content, keys]))], {}, cluster, home)
    return _opened([(name, keys)] if keys else [], {}, cluster, home)
