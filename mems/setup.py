"""A study's model, built, with its inputs bound to it by name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mems.study.models import FormulaTable, Site
from mems.study.read import Study
from mems.study.typed import keys_of, within
from reliability.errors import InputError, suggestion
from reliability.model import Model
from reliability.models.composed import composed


@dataclass(frozen=True)
class Setup:
    study: Study  # with the model's defaults among its constants
    model: Model  # what the analyses evaluate: the constants that are formulas are inside it, and among its responses
    base: Model  # as `[model]` describes it, such as a device; it takes `base_inputs`
    nominal: Mapping[str, float]  # every input but the formulas: the constants, the means and the design's start
    warnings: tuple[str, ...] = ()

    def base_inputs(self, changed: Mapping[str, float] | None = None) -> dict[str, float]:
        """The nominal inputs of `base` with the formulas worked out, after any changes, such as a design's."""
        numbers = {**self.nominal, **self.study.inputs.means(changed or {})}
        return _taken(self.base, numbers | self.study.inputs.formulas.values(numbers))

    @property
    def units(self) -> dict[str, str]:
        """The model's units, with those of a device's force and travel."""
        units = self.model.units
        return {**units, **({"force": units["F_max"], "travel": units["travel_max"]} if "F_max" in units else {})}

    @property
    def scales(self) -> dict[str, float]:
        """The standard deviation of each random input."""
        inputs = self.study.inputs.at({})
        return {name: value.std for name, value in inputs.items() if not isinstance(value, int | float)}


def set_up(study: Study, out: Path | None = None, *, complete: bool = True) -> Setup:
    """Build the model and check the inputs against it. Unless `complete`, another program supplies the missing ones."""
    given = study.inputs.keys
    with within("model"):
        base = study.model.build(Site(study.folder, out, tuple(given)))
    if hasattr(base, "giving_way_to"):
        base = base.giving_way_to(given)
    study = replace(study, inputs=study.inputs.with_fits(study.folder, base.units))
    if study.analysis and complete:
        study = replace(study, analysis=study.analysis.with_files(study.folder, base, study.inputs).completed(base))
    supplied = study.analysis.supplied if study.analysis else {}
    for name in base.responses:
        if name in given:
            raise InputError(given[name], "is also the name of one of the model's responses. Rename one of them.")
    defaults = {name: value for name, value in base.defaults.items() if name not in given}
    with within("constants"):
        model = composed(base, study.inputs.formulas)
        for name in study.inputs.formulas.texts.keys() & supplied.keys():
            raise InputError(name, "is a formula, so the analysis cannot vary it. Vary an input that it uses.")
        if complete:
            study.inputs.formulas.check_names([*given, *defaults, *supplied])
    warnings = _check_unused(study, base)

    study = replace(study, inputs=replace(study.inputs, constants={**study.inputs.constants, **defaults}))
    nominal = {**supplied, **study.inputs.means({})}
    if complete:
        _check_missing(study, model, nominal)
        _check_possible(study, model, nominal)
    return Setup(study, model, base, nominal, warnings)


def input_hint(model: Model, name: str, known: Iterable[str]) -> str:
    """What to tell one who names an input that the model lacks."""
    return f"{suggestion(name, known)} {getattr(model, 'input_rule', '')}".strip()


def _taken(model: Model, inputs: Mapping[str, float]) -> dict[str, float]:
    return {name: x for name, x in inputs.items() if model.inputs is None or name in model.inputs}


def _check_possible(study: Study, model: Model, nominal: Mapping[str, float]) -> None:
    """The model's own check, with its error pointed at the table that holds the key."""
    try:
        study.inputs.formulas.values(nominal)
        model.check(_taken(model, nominal))
    except InputError as error:
        keys = {key: f"model.{key}" for key in keys_of(type(study.model))} | study.inputs.keys
        raise InputError(keys.get(error.key, error.key), error.problem) from None


def _check_missing(study: Study, model: Model, nominal: Mapping[str, float]) -> None:
    missing = [name for name in model.inputs or () if name not in (*nominal, *getattr(model, "optional", ()))]
    if not missing:
        return
    name, key = missing[0], "model"
    if isinstance(study.model, FormulaTable):
        users = (response for response, text in study.model.responses.items() if name in _words(text))
        key = f"model.responses.{next(users, '')}".rstrip(".")
    near = suggestion(name, [known for known in (*nominal, *model.responses) if known not in (model.inputs or ())])
    needs = ", ".join(f"'{name}'" for name in missing[:10])
    fix = f"Give {'each' if missing[1:] else 'it'} in [constants], [random] or [design]."
    raise InputError(key, f"no table defines {needs}. {fix} {near if near.startswith('Did') else ''}".strip())


def _check_unused(study: Study, model: Model) -> tuple[str, ...]:
    """An input that nothing uses is most likely misspelt, and the value that was meant would be lost in silence."""
    if model.inputs is None:
        return ()
    formulas = study.analysis.formulas if study.analysis else ()
    used = study.inputs.formulas.behind([*model.inputs, *study.inputs.parameters, *_words(" ".join(formulas))])
    warnings = []
    for name, key in study.inputs.keys.items():
        if name == "pi" and isinstance(study.model, FormulaTable):
            raise InputError(key, "in a formula, pi is the constant 3.14159. Give this input another name.")
        if name in used:
            continue
        # A formula has no default to take its place, so a leftover does no harm, unless it was set for this run.
        if not isinstance(study.model, FormulaTable) or key in study.overrides:
            raise InputError(key, f"the model has no input of this name. {input_hint(model, name, model.inputs)}")
        warnings.append(f"The input '{name}' is used by no formula, and has no effect.")
    return tuple(warnings)


def _words(formula: str) -> list[str]:
    return re.findall(r"(?<![\w.])[^\W\d]\w*", formula)
