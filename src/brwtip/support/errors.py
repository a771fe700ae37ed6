"""The errors a user can cause or cure. The command line prints them without a traceback."""

from typing import Any


class BrwtipError(Exception):
    """A request that cannot be met; the message names the cause."""


class Note(UserWarning):
    """A request is met, but not quite as it may have been meant."""


class DamagedFileError(BrwtipError):
    """A file whose bytes are not the ones that were written."""


def unsupported(package: str, lack: object) -> BrwtipError:
    from importlib.metadata import version

    return BrwtipError(
        f"brwtip does not work with {package} {version(package)}: {lack}. `pip check` names the "
        "versions that it was tested with; install one of those, or upgrade brwtip"
    )


def require(package: str, owner: Any, *names: str) -> None:
    """Check that internals which brwtip builds on are there, since a release may drop any."""
    if missing := [name for name in names if not hasattr(owner, name)]:
        kind = owner if isinstance(owner, type) else type(owner)
        raise unsupported(package, f"its {kind.__name__} has no {', '.join(missing)}")
