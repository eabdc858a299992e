"""Derivatives by differences, with steps measured in each input's standard deviation."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from reliability.budget import BudgetSpent
from reliability.evaluation.noise import LEAST_WIDE_STEP, TOO_NOISY, Noise, measure_noise
from reliability.evaluation.runners import Batch, size_of
from reliability.model import Array, Evaluation, Mask, Request, Traits

Run = Callable[[Batch, Request, Batch | None], Evaluation]

_UNROUND = math.sqrt(0.99)  # a round step could change a rounded answer by whole digits, and so hide the rounding
BEND_STEPS = 100  # slope steps in a step for second derivatives, whose rounding error goes with its square
WIDEST_BEND_STEP = 0.03  # standard deviations, for a smooth response
SAME_SLOPE = 4.0  # a slope within this factor of one that was checked for noise is believed
MOST_CHECKS = 12  # for one response and set of inputs
UNCHECKED_DOUBT = "The budget ran out before a gradient by differences was checked for noise. Raise `budget`."
TOO_NOISY_DOUBT = (
    "The response {} is too noisy for a gradient, or it jumps. Have the model write more digits or solve more tightly,"
    " or use method 'auto'."
)
UNKNOWN_SCATTER = 0.1  # of an input's size: stands for the standard deviation of one that has none
LEAST_STEP = 1e-11  # of an input's size, which leaves the step five digits


class Differences:
    """Supplies the derivatives that a model lacks: by narrow forward steps, or wide central ones once noise shows."""

    def __init__(self, run: Run, traits: Traits) -> None:
        self._run, self._traits = run, traits
        # Both by response and the inputs differentiated by, whose scales set the size of the slope.
        self.noise: dict[tuple[str, tuple[str, ...]], Noise] = {}
        self._checked: defaultdict[tuple[str, tuple[str, ...]], list[Array]] = defaultdict(list)

    def evaluate(self, batch: Batch, request: Request, scales: Mapping[str, float], exact_hessians: bool) -> Evaluation:
        traits = self._traits
        if not request.gradients or (traits.gradients and (exact_hessians or not request.hessians)):
            return self._run(batch, request, None)
        stencil = _Stencil(self._run, batch, request, scales)
        bend_step = min(BEND_STEPS * traits.step, max(traits.step, WIDEST_BEND_STEP))
        if traits.gradients:
            centre = self._run(batch, Request(request.responses, request.gradients), None)
            return replace(centre, hessians=stencil.by_response(stencil.hessians_from_gradients(centre, bend_step)))

        if not self._noise_in(request):
            centre, gradients = stencil.forward_gradients(traits.step, apart=traits.starts)
            try:
                self._look_for_noise(stencil, stencil.stacked(centre.values), gradients)
            except BudgetSpent:
                centre = replace(centre, doubts=(*centre.doubts, UNCHECKED_DOUBT))
        if noises := self._noise_in(request):
            step = max(traits.step, *(noise.step for noise in noises.values()))
            centre, gradients = stencil.central_gradients(step)
            doubts = [TOO_NOISY_DOUBT.format(name) for name, noise in noises.items() if noise.relative > TOO_NOISY]
            centre = replace(centre, doubts=(*centre.doubts, *doubts))
            bend_step = max(bend_step, *(noise.bend_step for noise in noises.values()))
        hessians = stencil.by_response(stencil.hessians_from_values(centre, bend_step)) if request.hessians else {}
        return replace(centre, gradients=stencil.by_response(gradients), hessians=hessians)

    def _noise_in(self, request: Request) -> dict[str, Noise]:
        return {name: noise for name in request.responses if (noise := self.noise.get((name, request.gradients)))}

    def _look_for_noise(self, stencil: "_Stencil", values: Array, gradients: Array) -> None:
        """At each gradient unlike those checked so far: rounding shows as slopes of zero, and noise as huge ones."""
        for r, i in np.argwhere(np.isfinite(gradients).all(axis=2)):
            key, slopes = (stencil.responses[r], stencil.by), gradients[r, i] * stencil.scale[i]
            checked = self._checked[key]
            if key in self.noise or len(checked) >= MOST_CHECKS or any(_alike(slopes, other) for other in checked):
                continue
            if size := measure_noise(partial(stencil.line, r, i), values[r, i], slopes, self._traits.step):
                slope = math.hypot(*stencil.central_gradients(LEAST_WIDE_STEP)[1][r, i] * stencil.scale[i])
                self.noise[key] = Noise(size, size / slope if slope > size else 1.0)
            checked.append(slopes)


def _alike(slopes: Array, other: Array) -> bool:
    sizes = math.hypot(*slopes), math.hypot(*other)
    return bool(((slopes == 0) == (other == 0)).all()) and max(sizes) <= SAME_SLOPE * min(sizes)


def _central(ahead: Array, here: Array, behind: Array) -> Array:
    """The change over one step: the mean of the two sides, or the side on which the model ran."""
    with np.errstate(all="ignore"):
        both, one = (ahead - behind) / 2, np.where(np.isfinite(ahead), ahead - here, here - behind)
    return np.where(np.isfinite(both), both, one)


class _Stencil:
    """Points around n centres, along k inputs, for r responses."""

    def __init__(self, run: Run, batch: Batch, request: Request, scales: Mapping[str, float]) -> None:
        self.run, self.batch = run, batch
        self.responses, self.by = request.responses, request.gradients
        self.n, self.k = size_of(batch), len(self.by)
        self.x = np.column_stack([batch[name] for name in self.by])  # (n, k)
        given = np.array([scales.get(name, 0.0) for name in self.by])
        guessed = np.where(self.x == 0, 1.0, UNKNOWN_SCATTER * np.abs(self.x))
        self.scale = np.where(np.isfinite(given) & (given > 0), given, guessed)

    def by_response(self, stacked: Array) -> dict[str, Array]:
        return dict(zip(self.responses, stacked, strict=True))

    def stacked(self, by_response: Mapping[str, Array]) -> Array:
        return np.array([by_response[name] for name in self.responses])

    def steps(self, size: float) -> Array:
        """Steps (n, k) that x can resolve, and that x + h represents exactly."""
        return (self.x + np.maximum(_UNROUND * size * self.scale, LEAST_STEP * np.abs(self.x))) - self.x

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

    def slopes(self, at_centre: Array, size: float, *, gradients: bool = False) -> Array:
        """Forward differences, or backward ones where the model fails ahead."""
        h, axes = self.steps(size), np.eye(self.k)
        here, step = at_centre[:, :, None], h[..., None] if gradients else h
        per_point = (0, 3) if gradients else (0,)
        alive = np.broadcast_to(np.isfinite(here).any(axis=per_point), (self.n, self.k))
        ahead = self.around(h, axes, alive, gradients=gradients)
        blocked = np.isfinite(here) & ~np.isfinite(ahead)
        behind = self.around(h, -axes, np.asarray(blocked.any(axis=per_point)), gradients=gradients)
        with np.errstate(all="ignore"):
            return np.where(blocked, here - behind, ahead - here) / step

    def line(self, response: int, centre: int, offsets: Array) -> Array:
        """One response at m offsets (m, k) from one centre, in units of the scales."""
        wanted = np.zeros((self.n, len(offsets)), dtype=bool)
        wanted[centre] = True
        return np.asarray(self.around(self.scale, offsets, wanted)[response, centre])

    def forward_gradients(self, size: float, *, apart: bool) -> tuple[Evaluation, Array]:
        """The evaluation at the centres, and its gradients (r, n, k)."""
        request = Request(self.responses)
        if not apart:  # one batch, so that the centre does not run while all other workers wait
            rows = np.repeat(np.arange(self.n), self.k + 1)
            pattern = np.tile(np.eye(self.k + 1, self.k, -1), (self.n, 1))
            moved = dict(zip(self.by, (self.x[rows] + self.steps(size)[rows] * pattern).T, strict=True))
            self.run({name: x[rows] for name, x in self.batch.items()} | moved, request, None)
        centre = self.run(self.batch, request, None)
        return centre, self.slopes(self.stacked(centre.values), size)

    def central_gradients(self, size: float) -> tuple[Evaluation, Array]:
        centre, h, axes = self.run(self.batch, Request(self.responses), None), self.steps(size), np.eye(self.k)
        here = self.stacked(centre.values)[..., None]
        alive = np.broadcast_to(np.isfinite(here).any(axis=0), (self.n, 2 * self.k))
        ahead, behind = np.split(self.around(h, np.vstack([axes, -axes]), alive), 2, axis=2)
        return centre, _central(ahead, here, behind) / h

    def hessians_from_gradients(self, centre: Evaluation, size: float) -> Array:
        rows = self.slopes(self.stacked(centre.gradients), size, gradients=True)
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
