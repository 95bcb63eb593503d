"""The `sweep` command."""

import gc
import sys

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main() -> None:
    # Imported here, and in this order, so that the setting holds for the heavy imports.
    from clusters.tuning import collect_less_often

    collect_less_often()
    try:
        from sweep.cli.app import run_and_exit

        run_and_exit()
    except KeyboardInterrupt:  # during the imports
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()  # or Python searches every object for garbage, several times, on its way out
