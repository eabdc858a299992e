"""Runs the parts of the benchmark and prints one table. The exit status is 1 if a ratio is past its limit."""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.harness import Row, measured

PARTS = ("curve", "studies", "kernels", "modes", "box", "imported", "local", "sampling", "runs")


def line(row: Row) -> str:
    def limit(ratio: float | None) -> str:
        return "" if ratio is None else f"{ratio:.3g}{'' if row.ratio <= ratio else ' missed'}"

    ours, theirs = (f"{value:.3g} {row.unit}" for value in (row.ours, row.theirs))
    return f"| {row.work} | {ours} | {row.peer} | {theirs} | {row.ratio:.3g} | {limit(row.most)} | {limit(row.goal)} |"


def main(parts: list[str]) -> int:
    if unknown := [part for part in parts if part not in PARTS]:
        print(f"There is no part '{unknown[0]}'. Choose from: {', '.join(PARTS)}.", file=sys.stderr)
        return 2
    print("| work | ours | beside | that takes | ratio | limit | goal |\n|---|---|---|---|---|---|---|")
    passed = True
    for part in parts or PARTS:
        # Each part gets a fresh process: the peers' compiled libraries disturb one another.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows = process.submit(measured, part).result()
        for row in rows:
            print(line(row), flush=True)
            passed &= row.passes
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
