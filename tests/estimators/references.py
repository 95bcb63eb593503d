"""Fits computed independently of this project, by dense grids and finite differences."""

import json
from pathlib import Path

import numpy as np

from estimators import Sample, fit

FOLDER = Path(__file__).parent / "reference"
CASES = {case["name"]: case for case in json.loads((FOLDER / "fits.json").read_text())}
TIMES = np.array([0.3, 0.9, 1.1, 2.4, 0.5])


def sample(name):
    return Sample(*np.loadtxt(FOLDER / CASES[name]["sample"], delimiter=",", skiprows=1).T)


def listed(rows, key):
    return list(dict.fromkeys(row[key] for row in rows if key in row))


def rows_by_labels(found):
    return {(row.method, row.loss, row.interval, row.target): row for row in found.rows}


def refit(name, **options):
    case = CASES[name]
    return fit(
        sample(name), case["distribution"], **({"known": case["known"], "prior": case.get("prior")} | options)
    )


def exponential(method, sample=TIMES, prior="gamma(2, 1)", **options):
    """A fit whose posterior is gamma, and so known in closed form."""
    return fit(sample, "exponential", methods=method, prior=prior, **({"intervals": []} | options)).rows
