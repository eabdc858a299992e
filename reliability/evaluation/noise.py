"""The noise in a response, from rounding or from a solver's tolerance, and the difference step that suits it.

Steps and slopes are in standard deviations of the inputs, or whatever scale the caller gave them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reliability.model import Array

Line = Callable[[Array], Array]  # the response at m offsets (m, k) from a centre

SLOPE_TOLERANCE = 2e-4  # a narrow difference this good also leaves a Hessian by differences within 1%
CURVATURE = 2.0  # per standard deviation, over the slope; a smooth response with more costs a needless measurement
NEAR_PROBE = 4.0  # narrow steps: enough to cross a few units of a last digit that disturbs one step
FAR_PROBE = 2.0  # along an input that showed no effect: one that has none even here does not matter
SHORTER = 0.2  # of that, if the stairs show there too: over a long line a smooth response is no cubic
THIRD_DERIVATIVE = 0.3  # over the slope, as guessed to balance truncation against noise
LEAST_WIDE_STEP = 0.1  # truncation is still under 0.1% here, and a few points may understate the noise
WIDEST_STEP = 0.5  # wider, a difference no longer describes the point
TOO_NOISY = 0.008  # noise over slope: if twice this, one value at β = 3 can move the probability by a tenth
# Where the response is sampled between the centre and the probe. Even spacing could fall in step with the rounding.
_FRACTIONS = np.r_[0.0, np.sqrt([0.013, 0.061, 0.13, 0.27, 0.37, 0.59, 0.73]), 1.0]
TINY_STEP = 1e-3  # of a narrow step: it stays on one stair of any rounding that disturbs that step
BEND_FACTOR = 4  # a second difference divides the noise by h², and so needs a longer step


@dataclass(frozen=True)
class Noise:
    size: float  # its standard deviation, in the response's units
    relative: float  # over the response's slope

    @property
    def step(self) -> float:
        """Of a central difference. Its error, noise/h + h²·G‴/6, is least at h³ = 3·noise/G‴."""
        return min(max(self._balanced, LEAST_WIDE_STEP), WIDEST_STEP)

    @property
    def bend_step(self) -> float:
        """Of a second difference."""
        return min(BEND_FACTOR * self._balanced, 2 * WIDEST_STEP)

    @property
    def _balanced(self) -> float:
        return math.cbrt(3 * self.relative / THIRD_DERIVATIVE)

    @property
    def slope_error(self) -> float:
        """The scatter of each such difference, as a share of the slope."""
        return self.relative / (math.sqrt(2) * self.step)


def measure_noise(line: Line, value: float, slopes: Array, step: float) -> float:
    """The noise's standard deviation, or 0 if it does not disturb these slopes, found by forward steps of this size.

    One evaluation shows that a smooth response is smooth. A noisy one takes up to ten.
    """
    flat = slopes == 0  # either the input has no effect, or rounding hides it
    uneven = 0.7 + 0.3 * np.sin(np.sqrt(2) * np.arange(1, len(slopes) + 1) ** 2)  # so that effects do not cancel
    offset = uneven * np.where(flat, FAR_PROBE, NEAR_PROBE * step)
    if not math.isfinite(probe := line(offset[None])[0]):
        offset = -offset
        probe = line(offset[None])[0]
    harmless = (SLOPE_TOLERANCE + CURVATURE * step) * step * math.hypot(*slopes)
    is_printed = probe != value and float(f"{probe:.9g}") == probe  # few digits show rounding even if the probe agrees
    if not (is_printed or abs(probe - value - slopes @ offset) > NEAR_PROBE * harmless):
        return 0.0
    # Rounding makes stairs. A response that answers to a tiny step out there has only changed its branch.
    if flat.any() and line((offset + TINY_STEP * step * flat)[None])[0] != probe:
        return 0.0
    shorter = np.where(flat, SHORTER, 1.0) * offset
    if flat.any() and abs((nearer := line(shorter[None])[0]) - value - slopes @ shorter) > NEAR_PROBE * harmless:
        offset, probe = shorter, nearer
    noise = _scatter_about_a_cubic(np.r_[value, line(_FRACTIONS[1:-1, None] * offset), probe] - value)
    return noise if noise > harmless / NEAR_PROBE else 0.0


def _scatter_about_a_cubic(values: Array) -> float:
    known = np.isfinite(values)
    powers = np.vander(_FRACTIONS[known], 4)
    residuals = values[known] - powers @ np.linalg.lstsq(powers, values[known])[0]
    return math.hypot(*residuals) / math.sqrt(max(known.sum() - 4, 1))
