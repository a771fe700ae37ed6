"""The errors that a user can cause or cure, and the package's warning.

Any layer raises them. The command line prints them without a traceback, so a message must name the
cause by itself.
"""

from typing import Any


class BrwtipError(Exception):
    """A request cannot be met. The message names the cause."""


class Note(UserWarning):
    """A warning that a request was met, but perhaps not quite as the user meant it."""


class DamagedFileError(BrwtipError):
    """A file's bytes are not the ones that brwtip wrote."""


def unsupported(package: str, problem: object) -> BrwtipError:
    """Return the error to raise when the installed version of a package has this problem."""
    from importlib.metadata import version

    return BrwtipError(
        f"brwtip does not work with {package} {version(package)}: {problem}. `pip check` names the "
        "versions that it was tested with; install one of those, or upgrade brwtip"
    )


def require(package: str, owner: Any, *names: str) -> None:
    """Raise an error unless `owner`, a class or object of `package`, has attributes of these names.

    brwtip builds on internals of Snakemake and of its Slurm plugin, which any release may drop.
    """
    if missing := [name for name in names if not hasattr(owner, name)]:
        owner_class = owner if isinstance(owner, type) else type(owner)
        raise unsupported(package, f"its {owner_class.__name__} has no {', '.join(missing)}")
