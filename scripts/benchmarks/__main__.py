"""Runs the parts of the benchmark and prints one table. The exit status is 1 if a ratio is past its limit."""

import multiprocessing
import sys
import time

from benchmarks.harness import run_part

PARTS = (
    "curve",
    "release",
    "studies",
    "devices",
    "solid",
    "kernels",
    "square",
    "modes",
    "box",
    "imported",
    "local",
    "sampling",
    "runs",
)


def main(parts: list[str]) -> int:
    if unknown := [part for part in parts if part not in PARTS]:
        print(f"There is no part '{unknown[0]}'. Choose from: {', '.join(PARTS)}.", file=sys.stderr)
        return 2
    print("| work | ours | beside | that takes | ratio | limit | goal |\n|---|---|---|---|---|---|---|", flush=True)
    seconds, failed = {}, []
    for part in parts or PARTS:
        # Each part gets a fresh process: the peers' compiled libraries disturb one another.
        process, started = multiprocessing.get_context("spawn").Process(target=run_part, args=(part,)), time.monotonic()
        process.start()
        process.join()
        seconds[part] = time.monotonic() - started
        failed += [part] * (process.exitcode != 0)
    print("Seconds taken:", ", ".join(f"{part} {taken:.0f}" for part, taken in seconds.items()), file=sys.stderr)
    if failed:
        print(f"Past a limit, or broken: {', '.join(failed)}.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
