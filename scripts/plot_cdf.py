"""Plot the true distribution of the reset force beside its first-order approximation.

Usage: python scripts/plot_cdf.py [cdf.png]
"""

import sys

import matplotlib.pyplot as plt

import mems

figure, ax = plt.subplots(layout="constrained")
for study, name in [("beam-true-cdf", "true, with its 95% band"), ("beam-cdf", "first order, as in the report")]:
    result = mems.run(study)
    result.plot("cdf", ax, name=name)
    print(f"{name}: 95% of switches have F_min below {result.levels[-2].level:.2f} µN ({result.status})")

figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cdf.png")
