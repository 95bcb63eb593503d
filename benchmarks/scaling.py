"""Time and peak memory at ten times the replications, scenarios, n, and number of tasks.

python -m benchmarks.scaling [--seconds 5]
"""

import argparse

from benchmarks.runs import COMMON_WORK, WEIBULL, replications_for, sweep_run

_ONE_BLOCK_A_TASK = "from sweep.execution import costs; costs.TASK_BYTES = 1"


def scenarios(count: int) -> dict:
    return {"model": WEIBULL | {"parameters": {"shape": 1.5, "scale": [1 + i / 1000 for i in range(count)]}}}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument(
        "--seconds", type=float, default=5, help="of bare computing in the smaller run of a pair"
    )
    replications = replications_for(COMMON_WORK, parser.parse_args(arguments).seconds)
    base = COMMON_WORK | {"replications": replications}
    short = COMMON_WORK | {"replications": 1000}
    pairs = {
        "replications": (base, base | {"replications": 10 * replications}, ""),
        "scenarios": (short | scenarios(replications // 1000), short | scenarios(replications // 100), ""),
        "n": (base, base | {"n": 500, "censoring": "type2(r=400)"}, ""),
        "tasks (1,000 to 10,000)": (
            base | {"replications": 10**6},
            base | {"replications": 10**7},
            _ONE_BLOCK_A_TASK,
        ),
    }
    print("Goals: at most 11x the time; memory within 1.25x, but for n.")
    print(f"{'ten times the':24}{'time':>16}{'driver memory':>24}{'worker memory':>24}")
    for name, (smaller, larger, setup) in pairs.items():
        small, large = sweep_run(smaller, 2, setup), sweep_run(larger, 2, setup)
        columns = [f"{large.seconds / small.seconds:.2f}x ({large.seconds:.0f} s)".rjust(16)]
        for before, after in (
            (small.driver_memory, large.driver_memory),
            (small.worker_memory, large.worker_memory),
        ):
            columns.append(f"{after / before:.2f}x ({after / 1e6:.0f} MB)".rjust(24))
        print(f"{name:24}{''.join(columns)}", flush=True)


if __name__ == "__main__":
    main()
