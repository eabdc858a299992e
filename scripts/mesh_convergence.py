"""Measure how fast the greatest force converges on linear elements, with and without the correction.

Usage: python scripts/mesh_convergence.py [convergence.png]
"""

import sys
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import mems

MESHES = [200, 800, 3200]
leg = partial(mems.Leg, theory="plane-strain")
exact = leg(tolerance=0.005).curve().F_max

figure, ax = plt.subplots(layout="constrained")
for verification, look in [("uncorrected", "o-"), ("corrected", "s--")]:
    forces = [leg(elements=elements, order=1, verification=verification).curve().F_max for elements in MESHES]
    errors = np.abs(np.subtract(forces, exact))
    order = np.log2(errors[-2] / errors[-1])  # each mesh halves the element size
    ax.loglog(MESHES, errors, look, label=f"{verification}: order {order:.1f}")
    print(f"{verification}: errors {errors.round(3)} µN, order {order:.1f}")

ax.set_xticks(MESHES, [str(elements) for elements in MESHES])
ax.set_xticks([], minor=True)
ax.set(xlabel="elements", ylabel="error of F_max (µN)")
ax.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "convergence.png")
