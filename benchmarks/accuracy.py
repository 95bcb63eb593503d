"""The MLE against multi-start SciPy, and quadrature against dense grids.

python -m benchmarks.accuracy {mle,quadrature} [--samples N] [--processes N]
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from validation.comparisons import DESIGNS, against_dense_grid, against_scipy
from validation.textbook import FAMILIES

SIZES = (10, 30, 200)


def one_family(samples: int, name: str) -> Counter:
    truth = FAMILIES[name][2]
    return sum(
        (against_scipy(name, truth, n, samples // len(SIZES), (2, 3, 6)[len(truth) - 1]) for n in SIZES),
        Counter(),
    )


def one_design(samples: int, design) -> tuple:
    # A dense grid in three dimensions takes seconds.
    return against_dense_grid(design, samples if len(design.priors) < 3 else max(samples // 4, 1))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("what", choices=["mle", "quadrature"])
    parser.add_argument("--samples", type=int, help="for each family (default 300) or design (default 40)")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args(arguments)
    with ProcessPoolExecutor(options.processes) as pool:
        if options.what == "mle":
            print(f"Type II at 80%, n in {SIZES}. Goals: none beaten by 1e-6; under 0.5% of maxima missed.")
            columns = ("ok", "boundary", "not_converged", "beaten", "missed")
            print(f"{'':34}" + "".join(f"{each:>15}" for each in columns))
            for name, counts in zip(
                FAMILIES, pool.map(partial(one_family, options.samples or 300), FAMILIES), strict=True
            ):
                print(f"{name:34}" + "".join(f"{counts[each]:15}" for each in columns), flush=True)
            return
        print("Goals: estimates within 0.002 posterior standard deviations; 99% of those that exist ok.")
        print(f"{'':84}{'ok':>6}{'undefined':>11}{'not_converged':>15}{'estimates':>11}{'ends':>9}")
        results = pool.map(partial(one_design, options.samples or 40), DESIGNS)
        for design, (counts, points, ends) in zip(DESIGNS, results, strict=True):
            title = f"{design.name} ({len(design.priors)} unknown), n = {design.n}, {design.censoring}"
            print(
                f"{title:84}{counts['ok']:6}{counts['undefined']:11}{counts['not_converged']:15}{points:11.1e}{ends:9.1e}",
                flush=True,
            )


if __name__ == "__main__":
    main()
