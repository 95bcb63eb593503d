"""Processor time for the study of typed formulas, now and in the first release.

python -m benchmarks.against_release [--every K]

Each side computes every K-th formula in a new process, preparation and compiling included.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.kernels import verdict

RELEASE = "e047d6b"
ROOT = Path(__file__).parents[1]
PROGRAM = """
import sys, time, tomllib
from estimators import Distribution
from estimators.simulation import Analysis, Experiment, simulate_block
try:
    from estimators.language import catalog
    from estimators.models import Model
except ImportError:
    from estimators import catalog
    from estimators.model import Model

study, began = tomllib.load(open(sys.argv[1], "rb")), time.process_time()
for row in study["model"][:: int(sys.argv[2])]:
    family = Distribution(row["distribution"], **study["distributions"][row["distribution"]])
    model = Model(family)
    methods, intervals = catalog.expand("method", "mle"), catalog.expand("interval", study["intervals"])
    for n in study["n"]:
        design = Experiment(family, row["parameters"], n, catalog.parse("censoring", study["censoring"]))
        analysis = Analysis(model, methods, [], intervals, model.targets())
        simulate_block(design, analysis, 0, 0, study["replications"])
print(time.process_time() - began)
"""


def seconds(tree: Path | str, every: int) -> float:
    command = [sys.executable, "-c", PROGRAM, ROOT / "validation" / "formulas.toml", str(every)]
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    return float(
        subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.PIPE, check=True).stdout
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--every", type=int, default=1)
    every = parser.parse_args(arguments).every
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        before, now = seconds(folder, every), seconds(ROOT, every)
    print(f"  release {RELEASE}: {before:.1f} s; now: {now:.1f} s")
    verdict("against the release", before / now, 4)


if __name__ == "__main__":
    main()
