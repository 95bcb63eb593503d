"""`python -m clusters.backends.local_worker FILE SPEC [MODULE]...` is Dask's `dask_spec`, started early.

It imports Dask and the modules while the driver is still starting the scheduler, whose address then comes
as a line in the file.
"""

import gc
import sys
import time
from importlib import import_module
from pathlib import Path

from clusters.tuning import collect_less_often

if __name__ == "__main__":
    collect_less_often()
    from distributed.cli.dask_spec import main

    file, spec, *modules = sys.argv[1:]
    for module in modules:
        import_module(module)
    gc.freeze()
    # The tether ends the wait if the driver dies.
    while not (line := Path(file).read_text(encoding="ascii")).endswith("\n"):
        time.sleep(0.01)
    main([line.strip(), "--spec", spec])
