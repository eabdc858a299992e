"""Distributions from a family's name and a table of parameters, as a study file gives them."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from reliability.distributions.base import Distribution, bound, finite, ordered, positive, second_form
from reliability.distributions.bounded import Beta, Triangular, Uniform
from reliability.distributions.discrete import Discrete
from reliability.distributions.truncated import TruncatedNormal, truncated
from reliability.distributions.unbounded import Exponential, Frechet, Gamma, Gumbel, LogNormal, Normal, Weibull
from reliability.errors import InputError, suggestion

GivenParameters = Mapping[str, Any]
_MOMENTS = ("mean", "std", "cov")
_BOUNDS = ("lower", "upper")
_SHAPE_AND_SCALE = ("shape", "scale")

# What other programs and books call our parameters. The first that the family has is the one meant.
_SYNONYMS = {
    "mu": ("log_mean", "location", "mean"),
    "sigma": ("log_std", "std"),
    "lambda": ("log_mean", "scale"),
    "zeta": ("log_std",),
    "meanlog": ("log_mean",),
    "sdlog": ("log_std",),
    "sd": ("std",),
    "min": ("lower",),
    "max": ("upper",),
    "loc": ("location", "lower", "mean"),
    "location": ("lower", "mean"),
    "shift": ("lower",),
    "k": ("shape",),
    "modulus": ("shape",),
    "theta": ("scale",),
    "probabilities": ("weights",),
}


def make_distribution(family: str, parameters: GivenParameters, key: str = "") -> Distribution | float:
    """The distribution, or its one value if it has no scatter.

    `parameters` has the keys of an entry of `[random]`, with numbers for values. `key` prefixes the keys of errors.
    """
    try:
        name = family_name(family)
        build, accepted = _BUILDERS[name]
        given = {parameter: value for parameter, value in parameters.items() if parameter != "truncate"}
        for parameter, value in given.items():
            if parameter not in accepted:
                raise InputError(parameter, f"is no parameter of the {name} family. {_offer(parameter, accepted)}")
            if name != "discrete":
                given[parameter] = (bound if parameter in _BOUNDS else finite)(parameter, value)
        return truncated(build(given), parameters["truncate"]) if "truncate" in parameters else build(given)
    except InputError as error:
        raise InputError(f"{key}.{error.key}" if key else error.key, error.problem) from None


def family_name(family: str) -> str:
    by_letters = {name.replace("-", ""): name for name in _BUILDERS}
    letters = "".join(filter(str.isalnum, str(family).lower())).replace("é", "e")
    if letters not in by_letters:
        raise InputError("distribution", f"'{family}' is not a known family. {suggestion(str(family), _BUILDERS)}")
    return by_letters[letters]


def _offer(parameter: str, accepted: tuple[str, ...]) -> str:
    if parameter in _BOUNDS:
        return "To cut the distribution off, write truncate = [low, high], with -inf or inf for an open end."
    meant = next((name for name in _SYNONYMS.get(parameter.lower(), ()) if name in accepted), parameter)
    if meant in ("log_mean", "log_std"):
        return "Give log_mean and log_std for those of the logarithm, or mean and std for those of the input itself."
    return suggestion(meant, (*accepted, "truncate"))


def _required(given: GivenParameters, name: str) -> float:
    return finite(name, given.get(name))


def _moments(given: GivenParameters) -> tuple[float, float]:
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


def _bounds(given: GivenParameters) -> tuple[float, float]:
    return ordered(_required(given, "lower"), _required(given, "upper"))


def _either(given: GivenParameters, these: tuple[str, ...], those: tuple[str, ...]) -> bool:
    """Whether the second of two ways to give a family is used."""
    return second_form({name: given.get(name) for name in these}, {name: given.get(name) for name in those})


def _by_moments(family: Callable[[float, float], Distribution], given: GivenParameters) -> Distribution | float:
    mean, std = _moments(given)
    return family(mean, std) if std else mean


def _by_moments_or(
    native: tuple[str, ...], family: Callable[..., Distribution], given: GivenParameters
) -> Distribution | float:
    if _either(given, _MOMENTS, native):
        return family(**given)
    return _by_moments(partial(family, lower=given["lower"]) if "lower" in given else family, given)


def _exponential(given: GivenParameters) -> Distribution | float:
    mean = _required(given, "mean")
    if _either(given, ("lower",), ("std", "cov")):
        return _by_moments(Exponential, given)
    if "lower" in given and given["lower"] >= mean:
        raise InputError("lower", f"must be less than the mean, {mean:g}.")
    return Exponential(mean, mean - given["lower"] if "lower" in given else None)


def _uniform(given: GivenParameters) -> Distribution | float:
    if _either(given, _BOUNDS, _MOMENTS):
        return _by_moments(lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std), given)
    return Uniform(*_bounds(given))


def _triangular(given: GivenParameters) -> Distribution:
    lower, upper = _bounds(given)
    return Triangular(lower, given.get("mode", (lower + upper) / 2), upper)


def _beta(given: GivenParameters) -> Distribution | float:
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


def _truncated_normal(given: GivenParameters) -> Distribution | float:
    mean, std = _moments(given)
    lower, upper = ordered(given.get("lower", -math.inf), given.get("upper", math.inf))
    if not any(end in given for end in _BOUNDS):
        raise InputError("lower", "is missing. Give lower, upper or both.")
    if std == 0 and not lower <= mean <= upper:
        raise InputError("mean", "must lie between lower and upper when there is no scatter.")
    return TruncatedNormal(mean, std, lower, upper) if std else mean


def _discrete(given: GivenParameters) -> Distribution | float:
    if "values" not in given:
        raise InputError("values", "is missing. List what the input can be, as in values = [1, 2, 5].")
    discrete = Discrete(given["values"], given.get("weights"))
    return discrete if discrete.std else discrete.mean


_BUILDERS: dict[str, tuple[Callable[[GivenParameters], Distribution | float], tuple[str, ...]]] = {
    "normal": (partial(_by_moments, Normal), _MOMENTS),
    "lognormal": (partial(_by_moments_or, ("log_mean", "log_std"), LogNormal), (*_MOMENTS, "log_mean", "log_std")),
    "gumbel": (partial(_by_moments_or, ("location", "scale"), Gumbel), (*_MOMENTS, "location", "scale")),
    "weibull": (partial(_by_moments_or, _SHAPE_AND_SCALE, Weibull), (*_MOMENTS, *_SHAPE_AND_SCALE, "lower")),
    "frechet": (partial(_by_moments_or, _SHAPE_AND_SCALE, Frechet), (*_MOMENTS, *_SHAPE_AND_SCALE, "lower")),
    "gamma": (partial(_by_moments_or, _SHAPE_AND_SCALE, Gamma), (*_MOMENTS, *_SHAPE_AND_SCALE, "lower")),
    "exponential": (_exponential, (*_MOMENTS, "lower")),
    "uniform": (_uniform, (*_BOUNDS, *_MOMENTS)),
    "triangular": (_triangular, (*_BOUNDS, "mode")),
    "beta": (_beta, (*_BOUNDS, "alpha", "beta", *_MOMENTS)),
    "truncated-normal": (_truncated_normal, (*_BOUNDS, *_MOMENTS)),
    "discrete": (_discrete, ("values", "weights")),
}
FAMILIES = tuple(_BUILDERS)
