"""The `sweep` command."""

import gc


def main() -> None:
    # Imported here, and in this order, so that the setting holds for the heavy imports.
    from clusters.tuning import collect_less_often

    collect_less_often()
    from sweep.cli.app import run_and_exit

    try:
        run_and_exit()
    finally:
        gc.freeze()  # or Python searches every object for garbage, several times, on its way out
