"""`python -m clusters.backends.remote_scheduler OPTIONS` runs a scheduler, and prints where it listens.

Dask's own commands only log that, and a host's settings may silence the log.
"""

import asyncio
import json
import sys
from typing import Any

MARK = "lifesweep-scheduler="


async def _serve(options: dict[str, Any]) -> None:
    from distributed import Scheduler

    async with Scheduler(**options) as scheduler:
        print(f"{MARK}{scheduler.address} {scheduler.http_server.port}", flush=True)
        await scheduler.finished()


if __name__ == "__main__":
    asyncio.run(_serve(json.loads(sys.argv[1])))
