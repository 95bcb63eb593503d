"""`python -m clusters.tether ARGUMENTS` runs `python -P ARGUMENTS` until standard input closes.

The driver holds the other end, through a pipe or SSH, so nothing outlives it even after SIGKILL.
The program gets a process of its own, without that input. A watching thread beside it would never
run while a task holds the GIL, and on Windows a pending read makes the import of NumPy hang.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress


def _kill_when_input_closes(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        while os.read(0, 1024):
            pass
    child.kill()


def main(arguments: list[str]) -> None:
    child = subprocess.Popen([sys.executable, "-P", *arguments], stdin=subprocess.DEVNULL)
    if sys.platform != "win32":
        for name in (signal.SIGHUP, signal.SIGTERM):
            signal.signal(name, lambda *_: os.kill(child.pid, signal.SIGKILL))
    threading.Thread(target=_kill_when_input_closes, args=(child,), daemon=True).start()
    status = child.wait()
    if status < 0 and sys.platform != "win32":
        # A killed program leaves its own children behind, such as a nanny's worker.
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(status if status >= 0 else 128 - status)


if __name__ == "__main__":
    if sys.platform != "win32":
        with suppress(OSError):  # it leads a session already
            os.setpgid(0, 0)
    main(sys.argv[1:])
