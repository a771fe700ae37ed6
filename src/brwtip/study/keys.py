"""The keys of a study's file, with the type, default and checks of each.

`StudyKeys` is the whole file, and each item of its list `ensembles` is an `Entry`. Both have the
`SamplingKeys`. Each key is checked on its own here; config.py combines the keys into ensembles, and
checks those. See docs/configuration.md.

Editors show the keys' descriptions and the classes' docstrings, which schema.py copies into
workflow/configs/schema.json. Run `make schema` after changing one.
"""

import re
from itertools import product
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    WrapValidator,
    model_validator,
)

from brwtip.problem.brw.laws import Jump, Offspring, Outcome
from brwtip.problem.conditions import CONDITION_KEYS
from brwtip.problem.cost import MAX_CORE_HOURS
from brwtip.problem.kinds import MODEL_KEYS, kind_of, with_kind
from brwtip.problem.lattice import PROBABILITIES, Probability
from brwtip.problem.model import Scale
from brwtip.problem.question import INFINITY_READ, INFINITY_WRITTEN
from brwtip.problem.spec import Keep, Leaders, Rule, Sampler, Threshold
from brwtip.problem.windows import Sizes, Windows
from brwtip.study.plugins import FIGURES
from brwtip.support.validation import (
    ONE_OR_MORE,
    Checked,
    Count,
    Index,
    Number,
    Positive,
    folded,
    unambiguous,
)

# An entry may give a list for each of these keys, and then stands for every combination.
SCANNED_KEYS = ("T", *CONDITION_KEYS)
# This is the advice for a key of the model, such as dt, that is written outside `model`.
_MODEL_KEY_ADVICE = {
    key: f"belongs to the model: write model: {{{key}: ...}}" for key in MODEL_KEYS
}


def _key(description: str, default: Any = None) -> Any:
    """Return a pydantic field with this description. A default of `...` makes the key required."""
    return Field(default, description=description)


def _not_empty(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("the list is empty")
    return values


def _two_ends(bounds: Any) -> Any:
    """Return the bounds of a range unchanged, if they are a list of exactly two values."""
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise ValueError(f"expected [low, high], not {bounds!r}")
    return bounds


def _increasing(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError(f"a range runs from low to high, not {list(bounds)}")
    return bounds


def _folder_name(name: Any) -> str:
    """Return a study's name as text, if it is safe as the name of a folder."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", str(name)):
        raise ValueError(
            "expected up to 64 letters, digits, _, . and -, starting with a letter or digit; "
            f"not {name!r}"
        )
    return str(name)


def _one_line_title(title: str) -> str:
    """Return the title with each run of white space made one space. Refuse control codes."""
    line = " ".join(title.split())
    if control := re.search(r"[\x00-\x1f\x7f]", line):
        raise ValueError(f"the text holds the control code {control[0]!r}")
    return line


def _threshold_or_off(threshold: Any, validate: Any) -> Any:
    """Return a threshold as a number, as "off", or as None if it was not given.

    `validate` is the check of a `Spec`, which turns "off" into None. Here the two must stay
    distinct.
    """
    if threshold is None:
        return None
    return validate(threshold) or "off"


def _known_figure(name: Any) -> str:
    """Return a figure's name as `FIGURES` spells it, or the path of a user's file as it is."""
    if str(name).endswith(".py"):
        return str(name)
    figure = folded(str(name))
    if figure not in FIGURES:
        raise ValueError(
            f"expected one of {', '.join(FIGURES)}, or a file that ends in .py; not {name!r}"
        )
    return str(figure)


def _python_file(name: Any) -> str:
    if not str(name).endswith(".py"):
        raise ValueError(f"expected a file that ends in .py, not {name!r}")
    return str(name)


# Times and positions are in model units. `unambiguous` refuses 16.000, which may mean 16000.
Time = Annotated[Positive, BeforeValidator(unambiguous)]
Position = Annotated[Number, BeforeValidator(unambiguous)]
# An entry's T and xmin may also be inf.
_Times = tuple[Annotated[Time, INFINITY_READ, INFINITY_WRITTEN], ...]
_Positions = tuple[Annotated[Position, INFINITY_READ, INFINITY_WRITTEN], ...]
Alpha = Annotated[Number, Field(gt=0, le=1)]
Range = Annotated[
    tuple[Positive, Positive], BeforeValidator(_two_ends), AfterValidator(_increasing)
]
FigureName = Annotated[str, BeforeValidator(_known_figure)]
PythonFile = Annotated[str, BeforeValidator(_python_file)]
_NOT_EMPTY = AfterValidator(_not_empty)


class _Keys(Checked):
    """A group of keys in a study's file, in which a null counts as a key that is left out."""

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, fields: Any) -> Any:
        """Return the fields without those that are null.

        A null threshold stays. Stored parameters write `off` as null, so config.py must see it, to
        refuse it where it is ambiguous.
        """
        if not isinstance(fields, dict):
            return fields
        # An unknown key stays even if it is null, so that it is refused.
        droppable = cls.model_fields.keys() - {"threshold"}
        return {
            key: value for key, value in fields.items() if value is not None or key not in droppable
        }

    def given(self) -> dict[str, Any]:
        """Return the keys that were written, with their values, and none that took its default."""
        return {key: value for key, value in self if key in self.model_fields_set}


class ModelKeys(_Keys):
    """A model, or the part of it that one entry changes."""

    kind: Literal["lattice", "bbm", "brw"] | None = _key("Implied by the other keys.")
    dt: Scale | None = _key("Time step; if absent 0.01 for lattice, and 1 for brw.")
    dx: Scale | None = _key("Lattice spacing; if absent 0.1 for lattice, and 1 for brw.")
    p_left: Probability | None = _key("Probability to jump left.")
    p_right: Probability | None = _key("Probability to jump right.")
    p_branch: Probability | None = _key("Probability to split; dt if absent.")
    variance: Scale | None = _key("bbm: of a position after unit time; 1 if absent.")
    rate: Scale | None = _key("bbm: branchings in unit time; 1 if absent.")
    outcomes: tuple[Outcome, ...] | None = _key("brw: what a particle may be replaced by.")
    offspring: Offspring | None = _key(
        "brw: a number of children, {number: probability}, {poisson: 2} or {geometric: 2}."
    )
    jump: Jump | None = _key(
        "brw: of each child: sites, {sites: probability}, {gaussian_sd: 1}, {laplace_scale: 1} "
        "or {uniform: [-1, 1]}."
    )


def _model_keys(model: Any) -> Any:
    """Return a model as a mapping of its keys. A name such as "bbm" becomes {"kind": "bbm"}.

    A mapping without `kind` gets none, since it may be only a part of a model.
    """
    if isinstance(model, dict) and model.get("kind") is None:
        return model
    return dict(with_kind(model))


def combined_model(outer: dict[str, Any], inner: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of a model after `inner` has been laid over `outer`.

    For example, `outer` is the study's model and `inner` an entry's. The outer keys stay, unless
    the inner ones name or determine them. A mere name, or the keys of another kind of model,
    replace the whole model.
    """
    kind = kind_of(outer)
    if inner and (kind != kind_of(inner, likeliest=kind) or inner.keys() == {"kind"}):
        return inner
    replaced: tuple[str, ...] = ()
    changed = inner.keys() & PROBABILITIES
    stays_symmetric = changed == {"p_branch"} and outer.get("p_left") == outer.get("p_right")
    if len(changed) > 1 or stays_symmetric:
        # The three probabilities sum to 1, so the inner ones settle them all.
        replaced = PROBABILITIES
    # A law is given either by its outcomes, or by its offspring and jump.
    elif "outcomes" in inner:
        replaced = ("offspring", "jump")
    elif inner.keys() >= {"offspring", "jump"}:
        replaced = ("outcomes",)
    return {key: value for key, value in outer.items() if key not in replaced} | inner


class SamplingKeys(_Keys):
    """Keys that the study sets for all ensembles, and any entry may set for itself."""

    model: Annotated[ModelKeys, BeforeValidator(_model_keys)] | None = _key(
        "lattice, bbm, or a model's keys. An entry's keys are added to the study's."
    )
    delta_x: Windows | None = _key("Window sizes, or a range such as {from: 0, to: 60, step: 5}.")
    seed: Index | None = _key("Master seed; 1 if absent.")
    sampler: Sampler | None = _key(
        "leap (fast; the default where it applies), step (reference) or tree (ancestry)."
    )
    # The serializer writes the value as it is, since "off" is not of the declared type.
    threshold: Annotated[
        Threshold, WrapValidator(_threshold_or_off), PlainSerializer(lambda t: t)
    ] = _key("Where mean field starts: 100 for leap; 1e6 or off for step.")
    rule: Rule | None = _key("published is the paper's biased rule (step, or tree for bbm).")
    keep: Keep | None = _key("all makes complete realizations (step, or tree for bbm).")
    leaders: Leaders | None = _key("How many leading positions to store.")
    beta: Positive | None = _key("The tree sampler draws pairs with weight exp(beta x).")
    measure: str | None = _key("A Python file that defines measure(realization); adds columns.")
    realizations: Annotated[Count, Field(le=10**9)] = _key("Realizations in an ensemble.", 4096)
    shard_size: Count = _key("Realizations in a shard.", 1024)
    batch_size: Count | None = _key("Realizations that a rank saves at a time.")
    log_moments_at: Sizes | None = _key("Windows that get the exact law of ln n, at any cost.")
    polymer_beta: Annotated[tuple[Positive, ...], ONE_OR_MORE] | None = _key(
        "Adds exact values of the sum of exp(-beta depth) over each window, for each beta listed."
    )


class Entry(SamplingKeys):
    """One ensemble, or with lists a scan of several."""

    misplaced: ClassVar = _MODEL_KEY_ADVICE | dict.fromkeys(
        ("study", "title", "exact_share", "fits", "figures", "tables", "shown", "max_core_hours"),
        "belongs at the top, outside ensembles",
    )

    T: Annotated[_Times, ONE_OR_MORE, _NOT_EMPTY] = _key(
        "Final time, or a list; inf is solved, and for bbm with sampler: tree also sampled.", ...
    )
    xmin: Annotated[_Positions, ONE_OR_MORE, _NOT_EMPTY] | None = _key(
        "Least position of the tip, or a list; free if absent, and far ahead if inf."
    )
    alpha: Annotated[tuple[Alpha, ...], ONE_OR_MORE, _NOT_EMPTY] | None = _key(
        "Puts xmin where the front's Gaussian factor is alpha; or a list."
    )
    tip: Annotated[tuple[Position, ...], ONE_OR_MORE, _NOT_EMPTY] | None = _key(
        "Exact position of the tip, or a list."
    )
    xmax: Annotated[tuple[Position, ...], ONE_OR_MORE, _NOT_EMPTY] | None = _key(
        "Greatest position of the tip, or a list; alone or with xmin."
    )

    def points(self) -> list[dict[str, float]]:
        """Return a dict for each combination of the scanned values, as in {"T": 4, "xmin": 6}."""
        lists = {key: values for key in SCANNED_KEYS if (values := getattr(self, key))}
        return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


class Fits(_Keys):
    """Where the fits are made."""

    mean: Range = _key("Range of delta_x for the fit of the mean.", (10, 90))
    gumbel: Positive = _key("delta_x for the Gumbel fit, and for Figures 3a and 4a.", 30)
    typical: Range = _key("Range of delta_x for the fits of a conditioned tip.", (10, 50))
    resamples: Annotated[Count, Field(ge=50, le=100_000)] = _key("Bootstrap resamplings.", 1000)


class Shown(_Keys):
    """Which windows and which realization the figures show."""

    delta_x: Windows = _key("Windows in Figures 3b, 4b, 6 and 7.", (10, 30, 60, 90))
    T: Time | None = _key("Final time of Figure 2; an ensemble's if absent.")
    xmin: Position | None = _key("Least position of the tip in Figure 2.")
    depth: Positive | None = _key("Window of Figure 2; the ensemble's widest if absent.")


class StudyKeys(SamplingKeys):
    """A study of brwtip: a set of ensembles, and what is made of them."""

    misplaced: ClassVar = (
        _MODEL_KEY_ADVICE
        | dict.fromkeys(SCANNED_KEYS, "belongs in an entry of ensembles")
        | dict.fromkeys(Fits.model_fields, "belongs under fits")
        | {"depth": "belongs under shown"}
    )

    study: Annotated[str, BeforeValidator(_folder_name)] = _key(
        "Names the folder in results/.", ...
    )
    title: Annotated[str, AfterValidator(_one_line_title)] | None = _key("Heads the report.")
    ensembles: Annotated[tuple[Entry, ...], ONE_OR_MORE, _NOT_EMPTY] = _key(
        "Each entry has T, and may have alpha, tip, or xmin and xmax.", ...
    )
    exact_share: Annotated[Number, Field(ge=0, le=1)] = _key(
        "Most of the estimated CPU time that exact values may take; 1 is no limit.", 1
    )
    fits: Fits = Fits()
    figures: Annotated[tuple[FigureName, ...], ONE_OR_MORE] | None = _key(
        "Figures to draw: numbers, names, and Python files that define draw(study). If absent, "
        "those of 1 to 10 that the entries allow."
    )
    tables: Annotated[tuple[PythonFile, ...], ONE_OR_MORE] | None = _key(
        "Python files that define tabulate(study); each adds a CSV table."
    )
    shown: Shown = Shown()
    max_core_hours: Annotated[Positive, BeforeValidator(unambiguous)] = _key(
        "A larger study is refused.", MAX_CORE_HOURS
    )

    @classmethod
    def overridden(cls, key: str, old: Any, new: Any) -> Any:
        """Return a key's value after a later file, or `--config`, has laid `new` over `old`.

        A mapping changes only the keys that it names. Any other value replaces the old one, and so
        does `ensembles` in any form.
        """
        if not (isinstance(old, dict) and isinstance(new, dict)) or key == "ensembles":
            return new
        return combined_model(old, new) if key == "model" else old | new
