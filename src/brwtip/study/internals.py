"""Checking that the internals which brwtip builds on are there, since a release may drop any."""

from importlib.metadata import version
from typing import Any

from brwtip.errors import BrwtipError


def unsupported(package: str, lack: object) -> BrwtipError:
    return BrwtipError(
        f"brwtip does not work with {package} {version(package)}: {lack}. `pip check` names the "
        "versions that it was tested with; install one of those, or upgrade brwtip"
    )


def require(package: str, owner: Any, *names: str) -> None:
    if missing := [name for name in names if not hasattr(owner, name)]:
        kind = owner if isinstance(owner, type) else type(owner)
        raise unsupported(package, f"its {kind.__name__} has no {', '.join(missing)}")
