"""The typed configuration of a study."""

from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from brwtip.checked import Checked, Count, Distance, Number, Positive
from brwtip.cost import MAX_CORE_HOURS, Cost, default_batch_size, shard_cost, total
from brwtip.errors import BrwtipError
from brwtip.physics.spec import Spec, Windows

MAX_SHARDS = 100_000
FigureName = Annotated[
    Literal[
        "1", "2", "3", "4", "5", "6", "7", "8", "9", "10",
        "limit_law", "gaps", "ancestors", "bias", "published_rule",
    ],
    BeforeValidator(str),
]  # fmt: skip


def _increasing(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError(f"a range runs from low to high, not {list(bounds)}")
    return bounds


Range = Annotated[tuple[Positive, Positive], AfterValidator(_increasing)]


class _Sampling(Checked):
    """Keys that the study sets for all ensembles, and any ensemble may set for itself.

    `Spec` checks those typed Any, once they are combined.
    """

    model: Any = None
    delta_x: Any = None
    seed: Any = None
    sampler: Any = None
    threshold: Any = None
    rule: Any = None
    keep: Any = None
    leaders: Any = None
    beta: Any = None
    realizations: Annotated[Count, Field(le=10**9)] = 4096
    shard_size: Count = 1024
    batch_size: Count | None = None
    log_moments_at: tuple[Distance, ...] | None = None

    def given(self) -> dict[str, Any]:
        keys = self.model_fields_set & {*_Sampling.model_fields, *Spec.model_fields}
        return {key: getattr(self, key) for key in keys}


class _Entry(_Sampling):
    T: Any
    xmin: Any = None
    alpha: Any = None


class Fits(Checked):
    mean: Range = (10, 90)
    gumbel: Positive = 30
    typical: Range = (10, 50)
    resamples: Annotated[Count, Field(ge=50, le=100_000)] = 1000


class Shown(Checked):
    """Which windows and which realization the figures show."""

    delta_x: Windows = (10, 30, 60, 90)
    T: Positive = 1000
    xmin: Number = 1400
    depth: Positive = 100


class Member(NamedTuple):
    """One ensemble of a study."""

    spec: Spec
    realizations: int
    shard_size: int
    batch_size: int
    log_moments_at: tuple[float, ...] | None
    is_main: bool  # sampled as the first ensemble is, and so shown in the paper's figures

    @property
    def shards(self) -> list[range]:
        indices = range(self.realizations)
        return [indices[start : start + self.shard_size] for start in indices[:: self.shard_size]]

    @property
    def shard_count(self) -> int:
        return -(-self.realizations // self.shard_size)

    def cost(self, ranks: int) -> Cost:
        full, rest = divmod(self.realizations, self.shard_size)
        parts = [(full, self.shard_size), (1, rest)]
        return total(
            shard_cost(self.spec, size, ranks, self.batch_size).times(count)
            for count, size in parts
            if count and size
        )


class Study(_Sampling):
    study: Annotated[str, BeforeValidator(str), Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
    title: str | None = None
    ensembles: Annotated[tuple[_Entry, ...], Field(min_length=1)]
    exact_share: Annotated[Number, Field(ge=0, le=1)] = 0.25
    fits: Fits = Fits()
    figures: tuple[FigureName, ...] | None = None
    shown: Shown = Shown()
    max_core_hours: Positive = MAX_CORE_HOURS

    def _member(self, entry: _Entry, first: Spec | None) -> Member:
        shared = self.given()
        if entry.sampler not in (None, self.sampler or "leap"):
            shared.pop("threshold", None)  # each sampler has its own scale
        settings = _Entry(**shared | entry.given())
        given = settings.given()
        keys = [key for key in Spec.model_fields if key in given]
        # An empty value asks for the default, but no threshold is how `off` is stored.
        spec = Spec(**{k: given[k] for k in keys if given[k] is not None or k == "threshold"})
        if unknown := set(settings.log_moments_at or ()) - set(spec.delta_x):
            raise BrwtipError(f"log_moments_at has {min(unknown):g}, which is not in delta_x")
        method = ("model", "sampler", "threshold", "rule")
        member = Member(
            spec=spec,
            realizations=settings.realizations,
            shard_size=settings.shard_size,
            batch_size=settings.batch_size or default_batch_size(spec),
            log_moments_at=settings.log_moments_at,
            is_main=all(getattr(spec, key) == getattr(first or spec, key) for key in method),
        )
        if member.shard_count > MAX_SHARDS:
            raise BrwtipError(
                f"{member.shard_count:,} shards pass the limit of {MAX_SHARDS:,}; raise shard_size"
            )
        return member

    @cached_property
    def members(self) -> list[Member]:
        members: list[Member] = []
        for number, entry in enumerate(self.ensembles, 1):
            try:
                members.append(self._member(entry, members[0].spec if members else None))
            except BrwtipError as error:
                raise ValueError(f"ensembles[{number}]: {error}") from None
            if any(other.spec == members[-1].spec for other in members[:-1]):
                raise ValueError(f"ensembles[{number}] repeats an earlier ensemble")
        return members

    @model_validator(mode="after")
    def _check_members(self) -> Self:
        self.members  # noqa: B018
        return self
