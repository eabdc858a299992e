"""The entry point of the `mems` command."""

import gc
import os
import sys

# Imports make many objects and no garbage, and collecting at the usual pace slows a short run by a tenth.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> None:
    # Set before NumPy loads. The systems are small, so threads cost more than they gain; --jobs uses the other cores.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    try:
        from mems import cli

        status = cli.main(sys.argv[1:])
    except KeyboardInterrupt:  # before a command was under way
        status = 130
    gc.freeze()  # nor is there need to search all those objects on the way out
    sys.exit(status)


if __name__ == "__main__":
    main()
