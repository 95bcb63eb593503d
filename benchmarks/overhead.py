"""What Dask and the store add to the bare kernels, and what a second worker gains.

    python -m benchmarks.overhead [--seconds 60]

Each run is timed from the command's start to its exit, so start-up counts against it.
"""

import argparse

from benchmarks.runs import COMMON_WORK, WEIBULL, bare_seconds, replications_for, sweep_run

QUADRATURE = COMMON_WORK | {
    "methods": "quadrature",
    "losses": ["squared_error", "linex(c=[-1, 1])", "general_entropy(q=[-2, 1, 2])", "precautionary"],
    "intervals": "equal_tailed",
    "targets": ["survival(t=1)", "hazard(t=1)"],
    "model": WEIBULL | {"prior": "gamma(2, 1)"},
}
TINY = {
    "replications": 20,
    "n": list(range(10, 20)),
    "intervals": "wald",
    "model": WEIBULL
    | {"parameters": {"shape": [1 + i / 10 for i in range(40)], "scale": list(range(1, 26))}},
}


def compare(title: str, study: dict, two_workers: bool = True) -> None:
    bare, one = bare_seconds(study), sweep_run(study, 1)
    print(f"{title}: {bare:.1f} s bare, {one.seconds:.1f} s with one worker")
    print(f"  time over the bare kernels            {one.seconds / bare - 1:+6.1%}")
    print(f"  processor time over them, all told    {one.processor_seconds / bare - 1:+6.1%}", flush=True)
    if two_workers:
        print(
            f"  two workers against one               {one.seconds / sweep_run(study, 2).seconds:5.2f}x",
            flush=True,
        )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=float, default=60, help="of bare computing in each comparison")
    parser.add_argument("--only", choices=["mle", "quadrature", "tiny"])
    options = parser.parse_args(arguments)
    print("Goals: under 10% over the bare kernels; two workers 1.8x; tiny scenarios under +100%.")
    for name, study in (("mle", COMMON_WORK), ("quadrature", QUADRATURE)):
        if options.only in (None, name):
            replications = replications_for(study, options.seconds)
            compare(f"{name}, {replications:,} replications", study | {"replications": replications})
    if options.only in (None, "tiny"):
        compare("10,000 scenarios of 20 replications", TINY, two_workers=False)


if __name__ == "__main__":
    main()
