"""What `sweep plan` forecasts against what `sweep run` takes, with the wall time of each bundled study.

python -m benchmarks.plan_accuracy [STUDY]...
"""

import argparse
import re

from benchmarks.overhead import TINY
from benchmarks.runs import COMMON_WORK, output_of, sweep_run
from sweep.studies import bundled_studies

_UNITS = {"s": 1, "min": 60, "h": 3600, "kB": 1e3, "MB": 1e6, "GB": 1e9}


def forecast(plan: str, name: str) -> float:
    amount, unit = re.search(rf"(?m)^ +{name} +about ([\d.,]+) (\w+)", plan).groups()
    return float(amount.replace(",", "")) * _UNITS[unit]


def main(arguments: list[str] | None = None) -> None:
    studies = {name: name for name in bundled_studies()}
    studies |= {"long-mle": COMMON_WORK | {"replications": 10**7}, "tiny-scenarios": TINY}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"default: {', '.join(studies)}")
    print("Goal: forecast / actual between 0.5 and 2; a worker under 500 MB. Two workers.")
    print(f"{'':32}{'time':>10}{'ratio':>8}{'disk':>12}{'ratio':>8}{'a worker':>12}")
    for name in parser.parse_args(arguments).studies or studies:
        study = studies.get(name, name)
        plan, run = output_of(study, "-m", "sweep", "plan", "--workers", "2"), sweep_run(study, 2)
        time, disk = forecast(plan, "time") / run.seconds, forecast(plan, "disk") / run.disk
        sizes = f"{run.disk / 1e6:9.1f} MB{disk:8.2f}{run.worker_memory / 1e6:9.0f} MB"
        print(f"{name:32}{run.seconds:8.1f} s{time:8.2f}{sizes}", flush=True)


if __name__ == "__main__":
    main()
