"""A study's ensembles, from the keys of its file."""

import math
from bisect import bisect_right
from functools import cached_property
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from brwtip.problem.cost import Cost, default_batch_size, shard_cost, total
from brwtip.problem.kinds import model_from
from brwtip.problem.question import Question
from brwtip.problem.spec import SAMPLERS, Spec
from brwtip.run.measuring.script import Script
from brwtip.solver.applicability import check_question, checked_window
from brwtip.study.keys import Entry, SamplingKeys, StudyKeys, combined_model
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import digest_of, user_path

MOST_SHARDS = 2000  # of a study; Snakemake plans more only slowly, and they gain nothing
_METHOD = ("model", "sampler", "threshold", "rule")
_ON_REPEATS = "make the two one entry, or for further samples give it another seed"
Settings = dict[str, Any]  # keys of `SamplingKeys`, and one value for each scanned key


class PlannedEnsemble(NamedTuple):
    """One ensemble of a study, as it is to be sampled."""

    spec: Spec
    realizations: int
    shard_size: int
    batch_size: int
    log_moments_at: tuple[float, ...] | None
    is_main: bool  # sampled as the study's reference is, and so fit to be drawn beside it
    script: Script | None = None  # of the user's own measurements

    @property
    def digest(self) -> str:
        """Of all that decides its data."""
        if not self.script:
            return self.spec.digest
        return digest_of([self.spec.digest, self.spec.measurement_digest(self.script.digest)])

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


class Limit(NamedTuple):
    """An entry at T = inf, which is solved and not sampled."""

    question: Question
    delta_x: tuple[float, ...]


def _settings_of(keys: SamplingKeys) -> Settings:
    given = {key: value for key, value in keys.given().items() if key in SamplingKeys.model_fields}
    return given | {"model": keys.model.given()} if keys.model else given


def _inheriting(shared: Settings, own: Settings) -> Settings:
    settings = shared | own
    if "model" in shared and "model" in own:
        settings["model"] = combined_model(shared["model"], own["model"])
    if settings.get("sampler", "leap") != shared.get("sampler", "leap") and "threshold" not in own:
        settings.pop("threshold", None)  # each sampler has its own scale
    return settings


def _windows(settings: Settings) -> tuple[float, ...]:
    if "delta_x" not in settings:
        raise BrwtipError("give delta_x, here or at the top")
    return tuple(settings["delta_x"])


def _limit(settings: Settings, entry: Entry) -> Limit:
    unused = sorted(_settings_of(entry).keys() - {"model", "delta_x"})
    if unused and set(entry.T) == {math.inf}:
        raise BrwtipError(f"T=inf is solved exactly and cannot be sampled; remove {unused[0]}")
    asked = Question(**{k: v for k, v in settings.items() if k in Question.model_fields})
    # Every alpha leads to the same limit.
    question = Question(
        model=asked.model, T=math.inf, xmin=math.inf if asked.condition.is_forced else None
    )
    check_question(question)
    return Limit(question, tuple(checked_window(question, size) for size in _windows(settings)))


def _planned(settings: Settings) -> PlannedEnsemble:
    can = SAMPLERS[settings.get("sampler", "leap")]
    if can.default_threshold and can.can_follow_all and settings.get("threshold", "absent") is None:
        raise BrwtipError("threshold: null is ambiguous; write off, or leave it out")
    _windows(settings)
    spec = Spec(**{k: v for k, v in settings.items() if k in Spec.model_fields and v is not None})
    moments = settings.get("log_moments_at")
    if unknown := set(moments or ()) - set(spec.delta_x):
        raise BrwtipError(f"log_moments_at has {min(unknown):g}, which is not in delta_x")
    return PlannedEnsemble(
        spec=spec,
        realizations=settings["realizations"],
        shard_size=settings["shard_size"],
        batch_size=settings.get("batch_size") or default_batch_size(spec),
        log_moments_at=moments,
        is_main=False,
        script=Script.read(user_path(settings["measure"])) if "measure" in settings else None,
    )


def _with_joined_shards(ensembles: list[PlannedEnsemble]) -> list[PlannedEnsemble]:
    """Join consecutive shards in the ensembles that have most, to keep within `MOST_SHARDS`.

    Values do not depend on the size of a shard, and a joined shard copies the rows of earlier ones.
    """
    counts = [ensemble.shard_count for ensemble in ensembles]

    def shards_in_all(most_each: int) -> int:
        return sum(min(count, most_each) for count in counts)

    most_each = max(bisect_right(range(1, MOST_SHARDS + 1), MOST_SHARDS, key=shards_in_all), 1)
    return [
        ensemble._replace(shard_size=ensemble.shard_size * -(-count // most_each))
        for ensemble, count in zip(ensembles, counts, strict=True)
    ]


def _fault_of(shared: Settings) -> str | None:
    """What is wrong with the keys at the top, taken alone. An entry may yet put it right."""
    try:
        one_step = model_from(shared.get("model", {})).walk(1).dt
    except BrwtipError:
        one_step = 1
    try:
        _planned({"T": one_step, "delta_x": (0,)} | shared)
    except BrwtipError as error:
        return str(error)
    return None


def _place_of(number: int, entry: Entry, point: Settings) -> str:
    values = ", ".join(f"{key}={value:.12g}" for key, value in point.items())
    return f"ensembles[{number}]" + (f" at {values}" if len(entry.points()) > 1 else "")


class Study(StudyKeys):
    @property
    def _shared(self) -> Settings:
        sizes = {"realizations": self.realizations, "shard_size": self.shard_size}
        return _settings_of(self) | sizes

    @cached_property
    def _points(self) -> list[PlannedEnsemble | Limit]:
        """One for each point of each entry, in the file's order."""
        points: dict[object, PlannedEnsemble | Limit] = {}
        for number, entry in enumerate(self.ensembles, 1):
            settings = _inheriting(self._shared, _settings_of(entry))
            for point in entry.points():
                try:
                    made = (
                        _limit(settings | point, entry)
                        if point["T"] == math.inf
                        else _planned(settings | point)
                    )
                except BrwtipError as error:
                    if str(error) == _fault_of(self._shared):
                        raise ValueError(str(error)) from None
                    raise ValueError(f"{_place_of(number, entry, point)}: {error}") from None
                identity = made if isinstance(made, Limit) else made.digest
                if points.setdefault(identity, made) is not made:
                    place = _place_of(number, entry, point)
                    raise ValueError(f"{place} repeats an earlier ensemble; {_ON_REPEATS}")
        return list(points.values())

    @cached_property
    def _expanded(self) -> list[PlannedEnsemble]:
        return [point for point in self._points if isinstance(point, PlannedEnsemble)]

    @cached_property
    def limits(self) -> list[Limit]:
        """One for each question, with the windows of all its entries."""
        windows: dict[Question, set[float]] = {}
        for point in self._points:
            if isinstance(point, Limit):
                windows.setdefault(point.question, set()).update(point.delta_x)
        return [Limit(question, tuple(sorted(sizes))) for question, sizes in windows.items()]

    def _departures(self, spec: Spec) -> list[bool]:
        """Which parts of its method differ from what the keys at the top would give."""
        sampler = self.sampler or "leap"
        try:
            other_model = spec.model != model_from(self._shared.get("model", "lattice"))
        except BrwtipError:  # the entries complete it
            other_model = True
        return [
            other_model,
            spec.sampler != sampler,
            spec.rule != (self.rule or "corrected"),
            (spec.threshold or "off")
            != (self.threshold or SAMPLERS[sampler].default_threshold or "off"),
        ]

    @cached_property
    def reference(self) -> Spec:
        """Of the ensembles at the first T, the one that keeps closest to the keys at the top, and
        then the largest. The digest settles a tie, so that their order never does."""
        return min(
            (
                ensemble
                for ensemble in self._expanded
                if ensemble.spec.T == self._expanded[0].spec.T
            ),
            key=lambda each: (self._departures(each.spec), -each.realizations, each.spec.digest),
        ).spec

    @cached_property
    def planned(self) -> list[PlannedEnsemble]:
        def is_main(spec: Spec) -> bool:
            return all(getattr(spec, key) == getattr(self.reference, key) for key in _METHOD)

        ensembles = _with_joined_shards(self._expanded)
        return [ensemble._replace(is_main=is_main(ensemble.spec)) for ensemble in ensembles]

    @model_validator(mode="after")
    def _check_ensembles(self) -> Self:
        self.planned  # noqa: B018
        return self
