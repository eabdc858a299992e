"""Run the default method on the TNO reliability challenge, and print how far off it is and what it took.

python scripts/challenge.py [SEEDS [BUDGET]]
"""

import runpy
import sys
from pathlib import Path

import numpy as np

import reliability as rel

PROBLEMS = runpy.run_path(str(Path(__file__).parents[1] / "tests/reliability/sampling/test_challenge.py"))["CHALLENGE"]
seeds, budget = range(int(sys.argv[1]) if sys.argv[1:] else 3), int(sys.argv[2]) if sys.argv[2:] else None

print(f"{'problem':12} {'truth':>9} {'worst error':>12} {'runs':>8}  not ok")
runs = []
for name, (formula, inputs, truth) in PROBLEMS.items():
    results = [rel.analyze(formula, inputs, levels=[0], seed=seed, budget=budget) for seed in seeds]
    worst = max((result.levels[0].probability / truth - 1 for result in results), key=abs)
    runs.append(np.median([result.evaluations for result in results]))
    print(f"{name:12} {truth:9.3e} {worst:+12.1%} {runs[-1]:8.0f}  {sum(result.status != 'ok' for result in results)}")
print(f"median runs: {np.median(runs):.0f}")
