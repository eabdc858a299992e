"""Distributions from a family's name and a table of parameters, as a study file gives them."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from reliability.distributions.base import Distribution, finite, ordered, positive
from reliability.distributions.bounded import Beta, Triangular, TruncatedNormal, Uniform
from reliability.distributions.unbounded import Exponential, Frechet, Gamma, Gumbel, LogNormal, Normal, Weibull
from reliability.errors import InputError, suggestion

Parameters = Mapping[str, float]
_MOMENTS = ("mean", "std", "cov")
_BOUNDS = ("lower", "upper")


def make_distribution(family: str, parameters: Parameters, key: str = "") -> Distribution | float:
    """The distribution, or its one value if it has no scatter. `key` prefixes the keys of errors."""
    try:
        name = _family_name(family)
        build, accepted = _BUILDERS[name]
        for parameter in parameters:
            if parameter not in accepted:
                raise InputError(parameter, f"is no parameter of the {name} family. {_offer(parameter, accepted)}")
        open_ended = {("lower", -math.inf), ("upper", math.inf)} if name == "truncated-normal" else set()
        return build({k: finite(k, v) for k, v in parameters.items() if not any((k, v) == end for end in open_ended)})
    except InputError as error:
        raise InputError(f"{key}.{error.key}" if key else error.key, error.problem) from None


def _family_name(family: str) -> str:
    by_letters = {name.replace("-", ""): name for name in _BUILDERS}
    letters = "".join(filter(str.isalnum, str(family).lower())).replace("é", "e")
    if letters not in by_letters:
        raise InputError("distribution", f"'{family}' is not a known family. {suggestion(str(family), _BUILDERS)}")
    return by_letters[letters]


def _offer(parameter: str, accepted: tuple[str, ...]) -> str:
    usual = {"sigma": "std", "sd": "std", "mu": "mean", "min": "lower", "max": "upper"}.get(parameter.lower(), "")
    return suggestion(usual if usual in accepted else parameter, accepted)


def _required(given: Parameters, name: str) -> float:
    if name not in given:
        raise InputError(name, f"is missing. Add {name} = <number>.")
    return given[name]


def _moments(given: Parameters) -> tuple[float, float]:
    mean = _required(given, "mean")
    if "std" in given and "cov" in given:
        raise InputError("cov", "std and cov both give the scatter. Keep one of them.")
    if "std" not in given and "cov" not in given:
        raise InputError("std", "is missing. Give the scatter as std, or as cov (std over mean).")
    name = "std" if "std" in given else "cov"
    if given[name] < 0:
        raise InputError(name, f"cannot be negative, but is {given[name]:g}.")
    if name == "cov" and mean == 0:
        raise InputError("cov", "means nothing at a mean of 0. Give std instead.")
    return mean, given["std"] if name == "std" else given["cov"] * abs(mean)


def _bounds(given: Parameters) -> tuple[float, float]:
    return ordered(_required(given, "lower"), _required(given, "upper"))


def _either(given: Parameters, these: tuple[str, ...], those: tuple[str, ...]) -> bool:
    """Whether the second of two ways to give a family is used."""
    first, second = ([name for name in names if name in given] for names in (these, those))
    if first and second:
        raise InputError(second[0], f"cannot be given together with {' and '.join(first)}. Keep one or the other.")
    return bool(second)


def _by_moments(family: Callable[[float, float], Distribution], given: Parameters) -> Distribution | float:
    mean, std = _moments(given)
    return family(mean, std) if std else mean


def _exponential(given: Parameters) -> Distribution | float:
    mean = _required(given, "mean")
    if _either(given, ("lower",), ("std", "cov")):
        return _by_moments(Exponential, given)
    if "lower" in given and given["lower"] >= mean:
        raise InputError("lower", f"must be less than the mean, {mean:g}.")
    return Exponential(mean, mean - given["lower"] if "lower" in given else None)


def _uniform(given: Parameters) -> Distribution | float:
    if _either(given, _BOUNDS, _MOMENTS):
        return _by_moments(lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std), given)
    return Uniform(*_bounds(given))


def _triangular(given: Parameters) -> Distribution:
    lower, upper = _bounds(given)
    return Triangular(lower, given.get("mode", (lower + upper) / 2), upper)


def _beta(given: Parameters) -> Distribution | float:
    lower, upper = _bounds(given)
    if not _either(given, ("alpha", "beta"), _MOMENTS):
        return Beta(lower, upper, _required(given, "alpha"), _required(given, "beta"))
    mean, std = _moments(given)
    if not lower < mean < upper:
        raise InputError("mean", f"must lie between lower = {lower:g} and upper = {upper:g}, not at {mean:g}.")
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise InputError("std", f"must be less than {widest:.4g} with this mean and these bounds.")
    if std == 0:
        return mean
    total, share = positive("std", widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return Beta(lower, upper, share * total, (1 - share) * total)


def _truncated_normal(given: Parameters) -> Distribution | float:
    mean, std = _moments(given)
    lower, upper = ordered(given.get("lower", -math.inf), given.get("upper", math.inf))
    if not any(bound in given for bound in _BOUNDS):
        raise InputError("lower", "is missing. Give lower, upper or both.")
    if std == 0 and not lower <= mean <= upper:
        raise InputError("mean", "must lie between lower and upper when there is no scatter.")
    return TruncatedNormal(mean, std, lower, upper) if std else mean


_BUILDERS: dict[str, tuple[Callable[[Parameters], Distribution | float], tuple[str, ...]]] = {
    "normal": (partial(_by_moments, Normal), _MOMENTS),
    "lognormal": (partial(_by_moments, LogNormal), _MOMENTS),
    "gumbel": (partial(_by_moments, Gumbel), _MOMENTS),
    "weibull": (partial(_by_moments, Weibull), _MOMENTS),
    "frechet": (partial(_by_moments, Frechet), _MOMENTS),
    "gamma": (partial(_by_moments, Gamma), _MOMENTS),
    "exponential": (_exponential, (*_MOMENTS, "lower")),
    "uniform": (_uniform, (*_BOUNDS, *_MOMENTS)),
    "triangular": (_triangular, (*_BOUNDS, "mode")),
    "beta": (_beta, (*_BOUNDS, "alpha", "beta", *_MOMENTS)),
    "truncated-normal": (_truncated_normal, (*_BOUNDS, *_MOMENTS)),
}
FAMILIES = tuple(_BUILDERS)
