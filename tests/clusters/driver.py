"""A driver in a process of its own, for tests that kill it or need it in another network.

It connects to the cluster named by its argument, then answers each line of input with one of JSON.
"""

import json
import logging
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import clusters
from sweep.execution.profiles import cluster_spec


def serve(value):
    def inspect(dask_worker):
        return {
            "pid": os.getpid(),
            "job": os.environ.get("SLURM_JOB_ID") or os.environ.get("JOB_ID"),
            "trim": os.environ.get("MALLOC_TRIM_THRESHOLD_"),
            "key": dask_worker.security.tls_worker_key,
            "threads": os.environ.get("VECLIB_MAXIMUM_THREADS"),
            "pauses": bool(dask_worker.memory_manager.memory_pause_fraction),
            "address": dask_worker.address,
        }

    messages = []
    try:
        with clusters.connect(cluster_spec(value), notify=messages.append) as cluster:
            busy = []
            for line in sys.stdin:
                if line.strip() == "occupy":
                    busy.append(cluster.client.submit(time.sleep, 600, pure=False))
                    while not any(cluster.client.processing().values()):
                        time.sleep(0.05)
                cluster.watch()
                answers = cluster.client.run(inspect, on_error="ignore").values()
                print(json.dumps({"workers": list(answers), "messages": messages}), flush=True)
    except clusters.ClusterError as error:
        print(json.dumps({"error": str(error), "messages": messages}), flush=True)


class Driver:
    def __init__(self, child, log):
        self.child, self.log = child, log

    def ask(self, request="report"):
        self.child.stdin.write(request + "\n")
        self.child.stdin.flush()
        answer = self.child.stdout.readline()
        assert answer, self.log.read_text()
        return json.loads(answer)

    def workers(self, count, without=()):
        """Wait for `count` workers whose process ids are not among `without`."""
        from tests.clusters.servers import until

        def enough():
            found = [worker for worker in self.ask()["workers"] if worker["pid"] not in without]
            return len(found) == count and found

        return until(enough)

    def finish(self):
        self.child.stdin.close()
        assert self.child.wait(180) == 0, self.log.read_text()


@contextmanager
def driver(value, folder, wrap=lambda *words: words, verbose=False):
    from tests.clusters.servers import process

    log = folder / "driver.log"
    command = wrap(sys.executable, __file__, value, *["--verbose"] * verbose)
    with process(command, log, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=folder) as child:
        yield Driver(child, log)


if __name__ == "__main__":
    if "--verbose" in sys.argv:
        import distributed  # noqa: F401  (it sets its own level on import)

        logging.basicConfig(level=logging.DEBUG)
        logging.getLogger("distributed").setLevel(logging.DEBUG)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it in background jobs
    serve(sys.argv[1])
