"""The MLE of typed formulas against multi-start SciPy, confirmed in mpmath.

python -m benchmarks.formulas {printed,generated} [--samples N] [--processes N] [--seed N] [NAME ...]
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from validation.formulas import GENERATED, PRINTED, Formula
from validation.multistart import BEATEN, compare

SHARES = {30: 0.7, 100: 0.25, 1000: 0.05}
"""Of the samples, by their size. Small ones are the hardest, and the cheapest to check."""
COLUMNS = ("ok", "boundary", "not_converged", "beaten")


def one_formula(samples: int, seed: int, formula: Formula) -> Counter:
    total, starts = Counter(), 2 * len(formula.truth) + 2
    for n, share in SHARES.items():
        total.update(compare(formula, n, max(round(share * samples), 1), starts, seed))
    return total


def row(title: str, counts: Counter) -> None:
    print(f"{title:34}" + "".join(f"{counts[each]:15}" for each in COLUMNS), flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("which", choices=["printed", "generated"])
    parser.add_argument("names", nargs="*", help="only these formulas")
    parser.add_argument("--samples", type=int, default=60, help="for each formula")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args(arguments)
    table = PRINTED if options.which == "printed" else GENERATED
    formulas = [table[name] for name in options.names or table]
    print(f"Type II at 80%, n in {list(SHARES)}. Goals: 1 fit in 500 beaten by {BEATEN}; 2% not_converged.")
    print(f"{'':34}" + "".join(f"{each:>15}" for each in COLUMNS))
    totals = {False: Counter(), True: Counter()}
    with ProcessPoolExecutor(options.processes) as pool:
        found = pool.map(partial(one_formula, options.samples, options.seed), formulas)
        for formula, counts in zip(formulas, found, strict=True):
            row(formula.name + " *" * formula.unbounded, counts)
            totals[formula.unbounded].update(counts)
    row("Bounded likelihoods", totals[False])
    row("* Unbounded; only maxima count", totals[True])


if __name__ == "__main__":
    main()
