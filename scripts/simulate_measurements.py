"""Writes the simulated measurements of the built-in studies `beam-measured` and `beam-calibration`."""

from pathlib import Path

import numpy as np

import mems

FOLDER = Path(mems.__file__).parent / "examples"
DIES = 40
MEANS, STDS, CORRELATION = np.array([-0.2, -11.0]), np.array([0.08, 4.13]), 0.4  # of dW and Sr over the wafer
PROBED = {"dW": -0.24, "Sr": -14.0}  # the one die whose curve is measured
FORCE_NOISE = 0.3  # µN


def write(name: str, title: str, header: str, rows: list[str]) -> None:
    lines = [f"Simulated by scripts/simulate_measurements.py: {title}", "", header, *rows]
    (FOLDER / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def main() -> None:
    rng = np.random.default_rng(1)
    dies = MEANS + STDS * rng.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], DIES, method="cholesky")
    rows = [f"D{i + 1},{bias:.3f},{stress:.1f}" for i, (bias, stress) in enumerate(dies)]
    write("wafer.csv", "not a real wafer", "die,bias (um),stress (MPa)", rows)

    travel = np.arange(1, 41) / 5
    exact = mems.Leg(theory="plane-strain").curve(travel, responses=False, **PROBED).force
    force = exact + FORCE_NOISE * rng.standard_normal(len(travel))
    rows = [f"{at:.1f},{value:.2f}" for at, value in zip(travel, force, strict=True)]
    write("probe.csv", "not a real device", "travel (um),force (uN)", rows)


if __name__ == "__main__":
    main()
