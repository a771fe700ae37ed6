"""`Study`, which expands the keys of a study's file into the ensembles that they describe.

An *entry* is one item of the file's list `ensembles`. It inherits the *shared* settings, which are
the sampling keys at the top of the file. An entry that lists several values of T or of a condition
has one *point* for each combination. A point becomes a `PlannedEnsemble`, except at T = inf, where
it becomes a `Limit` unless trees of bbm are asked for.

keys.py declares the keys, and layout.py gives each ensemble its files.
See docs/configuration.md, "Ensembles".
"""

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

# A study has at most this many shards, or one for each ensemble if those are more. Snakemake is
# slow to plan more shards, and they gain nothing.
MOST_SHARDS = 2000
# Ensembles that agree in these keys are sampled alike, and can be drawn side by side.
_METHOD_KEYS = ("model", "sampler", "threshold", "rule")
_REPEAT_ADVICE = "join the two into one entry, or for further samples give this one another seed"
# Settings hold the values of `SamplingKeys`, and for a point also its T and condition.
Settings = dict[str, Any]


def _divided_up(dividend: int, divisor: int) -> int:
    """Return the quotient of two whole numbers, rounded up."""
    return -(-dividend // divisor)


class PlannedEnsemble(NamedTuple):
    """One ensemble of a study: what to sample, how often, and in which pieces."""

    spec: Spec
    realizations: int
    shard_size: int  # the realizations in each shard but the last
    batch_size: int  # the realizations that a rank saves at a time
    # These windows must get the exact law of ln n. None means all that `exact_share` allows.
    log_moments_at: tuple[float, ...] | None
    # A main ensemble has the model, sampler, threshold and rule of `Study.reference`, and so can be
    # drawn beside that ensemble.
    is_main: bool
    script: Script | None = None  # the file of the user's own measurements, if any
    # The windows get the exact values of S = Σ e^(-βd) for each of these β, in increasing order.
    polymer_beta: tuple[float, ...] = ()

    @property
    def digest(self) -> str:
        """A hash of all that decides the realizations: the spec, and any file of measurements."""
        if not self.script:
            return self.spec.digest
        return digest_of([self.spec.digest, self.spec.measurement_digest(self.script.digest)])

    @property
    def shards(self) -> list[range]:
        """The indices of the realizations in each shard. The last shard may be shorter."""
        indices = range(self.realizations)
        return [indices[start : start + self.shard_size] for start in indices[:: self.shard_size]]

    @property
    def shard_count(self) -> int:
        return _divided_up(self.realizations, self.shard_size)

    def cost(self, ranks: int) -> Cost:
        """Return the estimated cost of all the shards, if each runs on this many MPI ranks."""
        full_shards, remainder = divmod(self.realizations, self.shard_size)
        counts_and_sizes = [(full_shards, self.shard_size), (1, remainder)]
        return total(
            shard_cost(self.spec, size, ranks, self.batch_size).times(count)
            for count, size in counts_and_sizes
            if count and size
        )


class Limit(NamedTuple):
    """A question at T = inf, with its windows. It is solved exactly, and not sampled."""

    question: Question
    delta_x: tuple[float, ...]  # the sizes of its windows, in model units


class _Point(NamedTuple):
    """What one point of an entry asks for."""

    made: PlannedEnsemble | Limit
    polymer_beta: tuple[float, ...]


def _polymer_betas(settings: Settings) -> tuple[float, ...]:
    """Return the distinct values of `polymer_beta` in the settings, in increasing order."""
    return tuple(sorted(set(settings.get("polymer_beta", ()))))


def _settings_of(keys: SamplingKeys) -> Settings:
    """Return the sampling keys that a study or an entry gives itself, with the model as a dict."""
    given = {key: value for key, value in keys.given().items() if key in SamplingKeys.model_fields}
    if keys.model:
        given["model"] = keys.model.given()
    return given


def _entry_settings(shared: Settings, own: Settings) -> Settings:
    """Return an entry's `own` settings, laid over the `shared` ones from the top of the file."""
    settings = shared | own
    if "model" in shared and "model" in own:
        settings["model"] = combined_model(shared["model"], own["model"])
    if settings.get("sampler", "leap") != shared.get("sampler", "leap") and "threshold" not in own:
        settings.pop("threshold", None)  # A threshold for one sampler does not suit another.
    return settings


def _required_windows(settings: Settings) -> tuple[float, ...]:
    """Return the window sizes in the settings. Raise a BrwtipError if none were given."""
    if "delta_x" not in settings:
        raise BrwtipError("give delta_x, in this entry or at the top of the file")
    return tuple(settings["delta_x"])


def _question_at_infinity(settings: Settings) -> Question:
    """Return the question of a point at T = inf. Every alpha leads to the same tip far ahead."""
    asked = Question(**{k: v for k, v in settings.items() if k in Question.model_fields})
    xmin = math.inf if asked.condition.is_forced else None
    return Question(model=asked.model, T=math.inf, xmin=xmin)


def _asks_for_trees_of_bbm(settings: Settings, shared: Settings, entry: Entry) -> bool:
    """Return whether a point at T = inf is to be sampled.

    `sampler: tree` at the top of the file counts only if bbm is there too. Beside another model, it
    is meant for that model, and an entry for bbm that is only at T = inf is just solved.
    """

    def is_bbm(keys: Settings) -> bool:
        return model_from(keys.get("model", "lattice")).kind == "bbm"

    if settings.get("sampler") != "tree" or not is_bbm(settings):
        return False
    return bool(entry.sampler) or set(entry.T) != {math.inf} or not entry.model or is_bbm(shared)


def _limit_from(settings: Settings, entry: Entry) -> Limit:
    """Return the `Limit` for the settings of a point at T = inf.

    An entry that has no finite T is refused if it sets a key that only matters for sampling.
    """
    unused = sorted(_settings_of(entry).keys() - {"model", "delta_x", "polymer_beta"})
    if unused and set(entry.T) == {math.inf}:
        raise BrwtipError(
            "T=inf is solved exactly and, except for bbm with sampler: tree, cannot be sampled; "
            f"remove {unused[0]}"
        )
    question = _question_at_infinity(settings)
    check_question(question)
    return Limit(
        question, tuple(checked_window(question, size) for size in _required_windows(settings))
    )


def _ensemble_from(settings: Settings) -> PlannedEnsemble:
    """Return the ensemble for the settings of a point that is sampled.

    Its `is_main` is False for now. `Study.planned` sets that, once all the ensembles are known.
    """
    abilities = SAMPLERS[settings.get("sampler", "leap")]
    can_switch_threshold_off = abilities.default_threshold and abilities.can_follow_all
    threshold_is_null = "threshold" in settings and settings["threshold"] is None
    if can_switch_threshold_off and threshold_is_null:
        raise BrwtipError("threshold: null is ambiguous; write off, or leave it out")
    _required_windows(settings)
    spec = Spec(**{k: v for k, v in settings.items() if k in Spec.model_fields and v is not None})
    log_moments_at = settings.get("log_moments_at")
    if unknown := set(log_moments_at or ()) - set(spec.delta_x):
        raise BrwtipError(f"log_moments_at has {min(unknown):g}, which is not in delta_x")
    return PlannedEnsemble(
        spec=spec,
        realizations=settings["realizations"],
        shard_size=settings["shard_size"],
        batch_size=settings.get("batch_size") or default_batch_size(spec),
        log_moments_at=log_moments_at,
        is_main=False,
        script=Script.read(user_path(settings["measure"])) if "measure" in settings else None,
        polymer_beta=_polymer_betas(settings),
    )


def _with_joined_shards(ensembles: list[PlannedEnsemble]) -> list[PlannedEnsemble]:
    """Return the ensembles, with larger shards where the study would have over `MOST_SHARDS`.

    Consecutive shards are joined in the ensembles that have the most. Sampled values do not depend
    on the size of a shard, and a joined shard copies the rows of any smaller ones that are
    finished.
    """
    counts = [ensemble.shard_count for ensemble in ensembles]

    def shards_in_all(most_each: int) -> int:
        return sum(min(count, most_each) for count in counts)

    # Find the highest cap on one ensemble's shards that keeps the total within the limit. The caps
    # start at 1, so the number of those that fit is also the highest that does.
    caps = range(1, MOST_SHARDS + 1)
    most_each = max(bisect_right(caps, MOST_SHARDS, key=shards_in_all), 1)
    return [
        ensemble._replace(shard_size=ensemble.shard_size * _divided_up(count, most_each))
        for ensemble, count in zip(ensembles, counts, strict=True)
    ]


def _error_in_shared(shared: Settings) -> str | None:
    """Return the error message that the shared settings give by themselves, or None.

    Such an error need not stop the study, because each entry may override the key at fault.
    """
    # The trial ensemble takes a single step, because T must be a multiple of dt.
    try:
        one_step = model_from(shared.get("model", {})).walk(1).dt
    except BrwtipError:
        one_step = 1
    try:
        _ensemble_from({"T": one_step, "delta_x": (0,)} | shared)
    except BrwtipError as error:
        return str(error)
    return None


def _place_of(number: int, entry: Entry, point: Settings) -> str:
    """Return the words by which an error names a point, such as "ensembles[2] at T=5, xmin=70"."""
    place = f"ensembles[{number}]"
    if len(entry.points()) == 1:
        return place
    values = ", ".join(f"{key}={value:.12g}" for key, value in point.items())
    return f"{place} at {values}"


class Study(StudyKeys):
    """A study's keys, together with the ensembles (`planned`) and limits (`limits`) that they give.

    Making one checks every ensemble, and raises a BrwtipError that names the entry at fault.
    """

    @property
    def _shared_settings(self) -> Settings:
        """The sampling keys at the top of the file, with the default sizes where none are given."""
        sizes = {"realizations": self.realizations, "shard_size": self.shard_size}
        return _settings_of(self) | sizes

    @cached_property
    def _points(self) -> list[_Point]:
        """The ensemble or limit of each point of each entry, in the file's order.

        A point that is invalid, or that repeats an earlier one, raises a ValueError for pydantic to
        report.
        """
        points: dict[object, _Point] = {}
        for number, entry in enumerate(self.ensembles, 1):
            settings = _entry_settings(self._shared_settings, _settings_of(entry))
            for point in entry.points():
                made: PlannedEnsemble | Limit
                try:
                    if point["T"] < math.inf:
                        made = _ensemble_from(settings | point)
                    elif _asks_for_trees_of_bbm(settings, self._shared_settings, entry):
                        xmin = _question_at_infinity(settings | point).xmin
                        made = _ensemble_from(settings | {"T": math.inf, "xmin": xmin})
                    else:
                        made = _limit_from(settings | point, entry)
                except BrwtipError as error:
                    # Blame the entry only if the keys at the top do not give this error alone.
                    if str(error) == _error_in_shared(self._shared_settings):
                        raise ValueError(str(error)) from None
                    raise ValueError(f"{_place_of(number, entry, point)}: {error}") from None
                identity = made if isinstance(made, Limit) else made.digest
                if identity in points:
                    place = _place_of(number, entry, point)
                    raise ValueError(f"{place} repeats an earlier ensemble; {_REPEAT_ADVICE}")
                points[identity] = _Point(made, _polymer_betas(settings))
        return list(points.values())

    @cached_property
    def _sampled(self) -> list[PlannedEnsemble]:
        """The ensembles to sample, before their shards are joined and `is_main` is set."""
        return [made for made, _ in self._points if isinstance(made, PlannedEnsemble)]

    @cached_property
    def limits(self) -> list[Limit]:
        """One `Limit` for each question at T = inf, with the windows of all its entries."""
        return self.limits_with(None)

    @cached_property
    def polymer_betas(self) -> list[float]:
        """Every β that is in the `polymer_beta` of some entry, in increasing order."""
        return sorted({beta for point in self._points for beta in point.polymer_beta})

    def planned_with(self, beta: float | None) -> list[PlannedEnsemble]:
        """Return the ensembles that have this β in `polymer_beta`, or for None all of them."""
        return [each for each in self.planned if beta is None or beta in each.polymer_beta]

    def limits_with(self, beta: float | None) -> list[Limit]:
        """Return the `limits` of the entries with this β in `polymer_beta`, or for None all."""
        windows: dict[Question, set[float]] = {}
        for made, betas in self._points:
            if isinstance(made, Limit) and (beta is None or beta in betas):
                windows.setdefault(made.question, set()).update(made.delta_x)
        return [Limit(question, tuple(sorted(sizes))) for question, sizes in windows.items()]

    def _departures(self, spec: Spec) -> list[bool]:
        """Return whether a spec's model, sampler, rule and threshold differ from the shared ones.

        The four answers come in this order, so the model counts most when two such lists are
        compared.
        """
        sampler = self.sampler or "leap"
        try:
            other_model = spec.model != model_from(self._shared_settings.get("model", "lattice"))
        except BrwtipError:  # The model at the top is only a part, which the entries complete.
            other_model = True
        threshold = self.threshold or SAMPLERS[sampler].default_threshold or "off"
        return [
            other_model,
            spec.sampler != sampler,
            spec.rule != (self.rule or "corrected"),
            (spec.threshold or "off") != threshold,
        ]

    @cached_property
    def reference(self) -> Spec:
        """The spec whose model, sampler, threshold and rule define the study's main ensembles.

        Among the ensembles that have the first one's T, it belongs to the one that keeps closest to
        the keys at the top, and then has the most realizations. The digest settles a tie, so that
        the order of the entries never does.
        """
        at_first_time = [each for each in self._sampled if each.spec.T == self._sampled[0].spec.T]
        return min(
            at_first_time,
            key=lambda each: (self._departures(each.spec), -each.realizations, each.spec.digest),
        ).spec

    @cached_property
    def planned(self) -> list[PlannedEnsemble]:
        """The ensembles to sample, in the file's order."""

        def is_main(spec: Spec) -> bool:
            return all(getattr(spec, key) == getattr(self.reference, key) for key in _METHOD_KEYS)

        ensembles = _with_joined_shards(self._sampled)
        return [ensemble._replace(is_main=is_main(ensemble.spec)) for ensemble in ensembles]

    @model_validator(mode="after")
    def _check_ensembles(self) -> Self:
        """Expand the entries now, so that a mistake in them shows as the study is made."""
        self.planned  # noqa: B018
        return self
