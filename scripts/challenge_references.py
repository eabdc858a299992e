"""Compute the reference probabilities of tests/reliability/sampling/test_challenge.py that have no closed form.

python scripts/challenge_references.py

It uses no reliability method of ours, only the inputs' maps from a normal score. Along one input the probability of
failure is summed exactly between the roots of the formula. That is averaged over scrambled Sobol points of the others.
"""

import runpy
from functools import reduce
from pathlib import Path

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

TESTS = runpy.run_path(str(Path(__file__).parents[1] / "tests/reliability/sampling/test_challenge.py"))
FUNCTIONS = vars(np) | {"min": lambda *a: reduce(np.minimum, a), "max": lambda *a: reduce(np.maximum, a), "abs": abs}
# For two inputs and for more: the normal scores between which roots are sought, the Sobol points, and their spread.
# A thin wedge of failure needs the fine grid; the spread, undone by weights, reaches the far tails.
GRIDS, POINTS, WIDTHS = (np.linspace(-8, 8, 2001), np.linspace(-8, 8, 41)), (2**11, 2**17), (2.0, 1.4)
HALVINGS = 20
REPLICATES = 8


def fails(formula, inputs, scores):
    x = {name: distribution.from_normal(z) for (name, distribution), z in zip(inputs.items(), scores, strict=True)}
    return eval(formula, FUNCTIONS, x) <= 0


def along(formula, inputs, axis, others):
    """The probability of failure on the line along one input through each column of the others' scores."""

    def at(z, rest):
        return fails(formula, inputs, [*rest[:axis], z, *rest[axis:]])

    grid = GRIDS[len(inputs) > 2]
    failed = at(grid[:, None], others)
    cell, line = np.nonzero(failed[1:] != failed[:-1])
    low, high, leaves = grid[cell], grid[cell + 1], failed[cell, line]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        same = at(middle, others[:, line]) == leaves
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return failed[0] + np.bincount(line, np.where(leaves, -1, 1) * ndtr(-low), others.shape[1])


def replicates(formula, inputs, axis, thinning=1):
    width, points = WIDTHS[len(inputs) > 2], POINTS[len(inputs) > 2] // thinning
    for seed in range(REPLICATES):
        others = width * ndtri(qmc.Sobol(len(inputs) - 1, rng=seed).random(points)).T
        weights = np.prod(width * np.exp(others**2 * (width**-2 - 1) / 2), axis=0)
        yield np.mean(weights * along(formula, inputs, axis, others))


def scatter(formula, inputs, axis):
    means = list(replicates(formula, inputs, axis, thinning=32))
    return np.std(means) / np.mean(means) if any(means) else np.inf


print(f"{'problem':12} {'in the test':>11} {'computed':>11} {'± (95%)':>8}")
for name, (formula, inputs, listed) in TESTS["INTEGRATED"].items():
    axis = min(range(len(inputs)), key=lambda i: scatter(formula, inputs, i))
    means = list(replicates(formula, inputs, axis))
    margin = 2.4 * np.std(means, ddof=1) / np.sqrt(REPLICATES) / np.mean(means)  # Student's t for 8 replicates
    print(f"{name:12} {listed:11.4e} {np.mean(means):11.4e} {margin:8.3%}")
