"""Plot the force curve of the baseline switch beside those of an over-etched and an under-etched one.

Usage: python scripts/plot_curve.py [curve.png]
"""

import sys

import matplotlib.pyplot as plt

import mems

leg = mems.Leg(theory="plane-strain")  # the defaults control and correct the mesh's error
figure, ax = plt.subplots(layout="constrained")
for edge_bias, dashes in [(-0.36, "--"), (-0.2, "-"), (-0.04, "-.")]:
    curve = leg.curve(dW=edge_bias)
    ax.plot(curve.travel, curve.force, dashes, label=f"dW = {edge_bias} µm")
    print(f"dW = {edge_bias:5.2f} µm: F_max = {curve.F_max:.2f} µN, F_min = {curve.F_min:.3f} µN")

ax.axhline(0, color="grey", linewidth=0.8)
ax.set(xlabel="travel (µm)", ylabel="force (µN)")
ax.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "curve.png")
