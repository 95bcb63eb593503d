"""Posterior means of typed formulas: their statuses, and their errors against dense grids.

python -m benchmarks.formula_posteriors posteriors [--samples N] [--checked N] [--n N ...] [--only NAME ...]
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from validation.formulas import GENERATED, PRINTED
from validation.typed_posteriors import compare

FORMULAS = PRINTED | GENERATED
STATUSES = ("ok", "undefined", "not_converged")


def one_formula(sizes: list[int], samples: int, checked: int, name: str) -> tuple[Counter, list[float]]:
    # An even grid cannot resolve the narrow ridges of the larger samples.
    found = [compare(FORMULAS[name], n, samples, checked * (n == min(sizes))) for n in sizes]
    return sum((counts for counts, _ in found), Counter()), [each for _, errors in found for each in errors]


def show(title: str, counts: Counter, errors: list[float]) -> None:
    worst = f"{max(errors):.1e}" if errors else ""
    statuses = "".join(f"{counts[each]:15}" for each in STATUSES)
    print(f"{title:32}{statuses}{len(errors):9}{worst:>9}", flush=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("what", choices=["posteriors"])
    parser.add_argument("--samples", type=int, default=100, help="for each formula and n")
    parser.add_argument("--checked", type=int, default=3, help="against a dense grid, at the least n")
    parser.add_argument("--n", type=int, nargs="+", default=[30, 300])
    parser.add_argument("--only", nargs="+", choices=FORMULAS, default=list(FORMULAS), metavar="NAME")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args(arguments)
    print(f"Type II at 80%, n in {options.n}. Goals: none undefined; errors within 0.002 posterior sds.")
    print(f"{'':32}" + "".join(f"{each:>15}" for each in STATUSES) + f"{'checked':>9}{'worst':>9}")
    total, every_error = Counter(), []
    with ProcessPoolExecutor(options.processes) as pool:
        results = pool.map(partial(one_formula, options.n, options.samples, options.checked), options.only)
        for name, (counts, errors) in zip(options.only, results, strict=True):
            show(name, counts, errors)
            total, every_error = total + counts, every_error + errors
    show("all", total, every_error)


if __name__ == "__main__":
    main()
