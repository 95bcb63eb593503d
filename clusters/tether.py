"""`python -m clusters.tether -m MODULE ...` runs MODULE until standard input closes.

The driver holds the other end, through a pipe or SSH, so nothing outlives it even after SIGKILL.
"""

import os
import runpy
import sys
import threading


def _exit_when_input_closes() -> None:
    while os.read(0, 1024):
        pass
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_when_input_closes, daemon=True).start()
    sys.argv = sys.argv[2:]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
