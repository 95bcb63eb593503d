"""The classical objectives as papers print them, and a count of the minima that our searches miss.

    python -m validation.distances

For each distance and n, it prints the least unexplained share at which one ascent missed a lower minimum,
which must exceed the criterion's `close`, and how often the whole search missed one.
"""

import itertools

import numpy as np

from estimators import distribution
from estimators.compiler import compiling
from estimators.data.batch import Batch
from estimators.data.observations import Observations
from estimators.inference.mle import best_fit
from estimators.inference.starts import Marks, starting_point
from estimators.language import catalog
from estimators.models.model import Model
from estimators.numerics.newton import ascended


def objective(method, law, time, status):
    """What `method` minimises, for a frozen SciPy distribution and one time and status for each unit."""
    order = np.lexsort((-status, time))
    time, failed, n = time[order], status[order] == 1, time.size
    x, g = time[failed], np.arange(n, 0, -1)[failed]
    cdf, p, i = law.cdf(x), 1 - np.cumprod(g / (g + 1)), np.arange(1, x.size + 1)
    spacings = np.diff(cdf, prepend=0, append=1)
    spacings[1:-1] = np.where(np.diff(x) == 0, law.pdf(x[1:]), spacings[1:-1])
    steps = np.cumprod(np.r_[1, (g - 1) / g])
    left, right = (((2 * i - 1) * logs).sum() / n for logs in (law.logcdf(x), law.logsf(x[::-1])))
    return {
        "mps": lambda: -np.log(spacings).sum() - law.logsf(time[~failed]).sum(),
        "least_squares": lambda: ((cdf - p) ** 2).sum(),
        "weighted_least_squares": lambda: ((cdf - p) ** 2 / (np.cumprod(g / (g + 2)) - (1 - p) ** 2)).sum(),
        "cramer_von_mises": lambda: ((cdf - 1 + (steps[1:] + steps[:-1]) / 2) ** 2).sum(),
        "anderson_darling": lambda: -left - right,
        "anderson_darling(tail=right)": lambda: -2 * cdf.sum() - right,
        "anderson_darling(tail=left)": lambda: 2 * cdf.sum() - left,
        "percentile": lambda: ((x - law.ppf(p)) ** 2).sum(),
        "msad": lambda: np.abs(spacings - 1 / (n + 1)).sum(),
        "msald": lambda: np.abs(np.log(spacings * (n + 1))).sum(),
    }[method]()


@np.errstate(all="ignore")
@compiling()
def misses(method, batch):
    """Of Weibull fits, against ascents from the lines through pairs of failures."""
    model, criterion = Model(distribution("weibull")), catalog.parse("method", method).criterion
    y, rows, smooth = batch.failed.log_time, np.arange(batch.size), criterion.objective(model, batch, False)
    n = len(y)
    z, best = np.log(-np.log1p(-(np.arange(n) + 0.7) / (n + 0.4))), np.full(batch.size, -np.inf)
    for i, j in itertools.combinations(np.unique(np.linspace(0, n - 1, 8).round().astype(int)), 2):
        shape = (z[j] - z[i]) / (y[j] - y[i])
        start = np.array([np.log(shape), y[i] - z[i] / shape])
        best = np.fmax(best, ascended(smooth, start, rows, None, 1e-9, False, 25).value)
    single = ascended(smooth, starting_point(model, Marks.of(model, batch)), rows, None, 1e-9, True, 15)
    beaten = single.converged & (best > single.value + 1e-5)
    ours = best_fit(criterion, model, batch, range(batch.size))
    return (-2 * single.value[beaten] / n).min(initial=np.inf), int((best > ours.value + 1e-5).sum())


def complete(times):
    return Batch(Observations(np.sort(np.log(times), axis=0)), Observations(times[:0]))


def clustered(n, size, rng):
    """Two tight groups of times, which is where a distance has rival minima."""
    apart = rng.exponential(2, size) * (rng.random((n, size)) < rng.random(size))
    return complete(np.exp(rng.normal(0, 1, (n, size)) * rng.uniform(0.02, 0.5, size) + apart))


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    print("method, n, least share with a rival, misses in 1,000 Weibull samples, and in 1,000 clustered")
    for name, size in itertools.product(("ls", "wls", "cvm", "lad", "rad"), (3, 4, 5, 7, 10, 15, 25, 50)):
        batches = complete(generator.weibull(1.5, (size, 1000))), clustered(size, 1000, generator)
        shares, counts = zip(*(misses(name, each) for each in batches), strict=True)
        print(f"{name:4}{size:4}{min(shares):8.3f}{counts[0]:6}{counts[1]:6}")
