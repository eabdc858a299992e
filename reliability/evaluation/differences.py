"""Derivatives by differences, with steps measured in each input's standard deviation."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from reliability.evaluation.runners import Batch, size_of
from reliability.model import Array, Evaluation, Request, Traits

Run = Callable[[Batch, Request, Batch | None], Evaluation]
Mask = NDArray[np.bool_]

# Steps are not round numbers, so an answer with few digits shows that the model has rounded it.
_UNROUND = math.sqrt(0.99)
_WIDE_SLOPE_STEP = 0.1  # standard deviations, for a model that rounds its answers
_WIDE_BEND_STEP = 0.3


def differenced(
    run: Run, traits: Traits, batch: Batch, request: Request, scales: Mapping[str, float], exact_hessians: bool
) -> Evaluation:
    """Answer a request, with differences for whatever the model cannot give itself."""
    if not request.gradients or (traits.gradients and (exact_hessians or not request.hessians)):
        return run(batch, request, None)
    stencil = _Stencil(run, batch, request, scales)
    bend_step = min(100 * traits.step, max(traits.step, 0.03))
    if traits.gradients:
        centre = run(batch, Request(request.responses, request.gradients), None)
        hessians = stencil.hessians_from_gradients(centre, bend_step)
        return dataclasses.replace(centre, hessians=stencil.by_response(hessians))
    centre, gradients = stencil.gradients(traits.step, apart=traits.starts)
    evaluation = dataclasses.replace(
        centre, gradients=stencil.by_response(gradients), doubts=centre.doubts + stencil.doubts
    )
    if request.hessians:
        hessians = stencil.hessians_from_values(centre, _WIDE_BEND_STEP if stencil.rounded else bend_step)
        evaluation = dataclasses.replace(evaluation, hessians=stencil.by_response(hessians))
    return evaluation


class _Stencil:
    """Points around n centres, along k inputs, for r responses."""

    def __init__(self, run: Run, batch: Batch, request: Request, scales: Mapping[str, float]) -> None:
        self.run, self.batch = run, batch
        self.responses, self.by = request.responses, request.gradients
        self.n, self.k = size_of(batch), len(self.by)
        self.x = np.column_stack([batch[name] for name in self.by])  # (n, k)
        given = np.array([scales.get(name, 0.0) for name in self.by])
        self.scale = np.where(np.isfinite(given) & (given > 0), given, np.where(self.x == 0, 1.0, 0.1 * np.abs(self.x)))
        self.rounded = False
        self.doubts: tuple[str, ...] = ()

    def by_response(self, stacked: Array) -> dict[str, Array]:
        return dict(zip(self.responses, stacked, strict=True))

    def stacked(self, by_response: Mapping[str, Array]) -> Array:
        return np.array([by_response[name] for name in self.responses])

    def steps(self, size: float) -> Array:
        """Steps (n, k) that x can resolve, and that x + h represents exactly."""
        return (self.x + np.maximum(_UNROUND * size * self.scale, 1e-11 * np.abs(self.x))) - self.x

    def around(self, h: Array, pattern: Array, wanted: Mask, *, gradients: bool = False) -> Array:
        """Values (r, n, m), or gradients (r, n, m, k), at x + h·pattern (m, k) where wanted (n, m); NaN elsewhere."""
        out = np.full((len(self.responses), *wanted.shape, *([self.k] if gradients else [])), np.nan)
        centre, offset = np.nonzero(wanted)
        if len(centre):
            centres = {name: x[centre] for name, x in self.batch.items()}
            moved = dict(zip(self.by, (self.x[centre] + h[centre] * pattern[offset]).T, strict=True))
            got = self.run(centres | moved, Request(self.responses, self.by if gradients else ()), centres)
            out[:, centre, offset] = self.stacked(got.gradients if gradients else got.values)
        return out

    def slopes(self, at_centre: Array, size: float, *, gradients: bool = False) -> tuple[Array, Array]:
        """Forward differences, or backward ones where the model fails ahead; and the samples ahead."""
        h, axes = self.steps(size), np.eye(self.k)
        here, step = at_centre[:, :, None], h[..., None] if gradients else h
        per_point = (0, 3) if gradients else (0,)
        alive = np.broadcast_to(np.isfinite(here).any(axis=per_point), (self.n, self.k))
        ahead = self.around(h, axes, alive, gradients=gradients)
        blocked = np.isfinite(here) & ~np.isfinite(ahead)
        behind = self.around(h, -axes, np.asarray(blocked.any(axis=per_point)), gradients=gradients)
        with np.errstate(all="ignore"):
            return np.where(blocked, here - behind, ahead - here) / step, ahead

    def gradients(self, size: float, *, apart: bool) -> tuple[Evaluation, Array]:
        """The evaluation at the centres, and its gradients (r, n, k)."""
        request = Request(self.responses)
        if not apart:  # one batch, so that the centre does not run while all other workers wait
            rows = np.repeat(np.arange(self.n), self.k + 1)
            pattern = np.tile(np.eye(self.k + 1, self.k, -1), (self.n, 1))
            moved = dict(zip(self.by, (self.x[rows] + self.steps(size)[rows] * pattern).T, strict=True))
            self.run({name: x[rows] for name, x in self.batch.items()} | moved, request, None)
        centre = self.run(self.batch, request, None)
        values = self.stacked(centre.values)
        slopes, ahead = self.slopes(values, size)
        coarse = _rounding_share(values, ahead) > 2e-3  # (r, n)
        if coarse.any() and size < _WIDE_SLOPE_STEP:
            wide = self.central_slopes(values, np.asarray(coarse.any(axis=0)))
            slopes = np.where(coarse[..., None] & np.isfinite(wide), wide, slopes)
        return centre, slopes

    def central_slopes(self, values: Array, wanted: Mask) -> Array:
        """Central differences with a wide step, at centres where rounding has swamped the narrow one."""
        h, axes = self.steps(_WIDE_SLOPE_STEP), np.eye(self.k)
        samples = self.around(h, np.vstack([axes, -axes]), np.repeat(wanted[:, None], 2 * self.k, axis=1))
        share = _rounding_share(values, samples)
        share = share[np.isfinite(share)]  # without the responses that are simply flat
        self.rounded = bool(np.any(share > 1e-8))
        if np.any(share > 0.05):
            self.doubts = ("The model rounds its answers too coarsely for a gradient. Have it write more digits.",)
        with np.errstate(all="ignore"):
            return (samples[..., : self.k] - samples[..., self.k :]) / (2 * h)

    def hessians_from_gradients(self, centre: Evaluation, size: float) -> Array:
        rows, _ = self.slopes(self.stacked(centre.gradients), size, gradients=True)
        return (rows + rows.swapaxes(2, 3)) / 2

    def hessians_from_values(self, centre: Evaluation, size: float) -> Array:
        """From a step each way along each input, and one along each pair: k(k + 3)/2 points."""
        h, axes, (i, j) = self.steps(size), np.eye(self.k), np.triu_indices(self.k, 1)
        pattern = np.vstack([axes, -axes, axes[i] + axes[j]])
        here = self.stacked(centre.values)[..., None]
        samples = self.around(h, pattern, np.broadcast_to(np.isfinite(here).any(axis=0), (self.n, len(pattern))))
        hessians = np.empty((len(self.responses), self.n, self.k, self.k))
        with np.errstate(all="ignore"):
            ahead, behind, both = np.split(samples - here, [self.k, 2 * self.k], axis=2)
            hessians[..., range(self.k), range(self.k)] = (ahead + behind) / h**2
            hessians[..., i, j] = hessians[..., j, i] = (both - ahead[..., i] - ahead[..., j]) / (h[:, i] * h[:, j])
        return hessians


def _rounding_share(values: Array, samples: Array) -> Array:
    """The last digit that the model writes, over the largest change from a centre (r, n) to its samples (r, n, m)."""
    shares = np.zeros(values.shape)
    for at in np.ndindex(values.shape):
        seen = [x for x in (float(values[at]), *samples[at].tolist()) if math.isfinite(x)]
        if len(seen) > 1:
            change = max(abs(x - seen[0]) for x in seen)
            if change:
                shares[at] = _last_digit(seen) / change
            elif seen[0] == float(f"{seen[0]:.12g}"):  # no change in a short number may be rounding too
                shares[at] = math.inf
    return shares


def _last_digit(numbers: list[float]) -> float:
    """The finest digit that any of these numbers shows, as decimal text or in single precision."""
    decimal = min(10.0 ** int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in numbers if x)
    with np.errstate(over="ignore"):
        single = np.array(numbers, dtype=np.float32)
    return max(decimal, float(np.abs(np.spacing(single)).min())) if single.tolist() == numbers else decimal
