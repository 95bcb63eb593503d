import numpy as np
import pytest

from estimators import distribution
from estimators.data.batch import Batch
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Estimator
from estimators.language import catalog
from estimators.models.model import Model
from tests.estimators.references import CASES, listed, refit, rows_by_labels, sample


@pytest.mark.parametrize("name", CASES)
def test_every_reference_row_is_met_with_default_settings(name):
    expected = CASES[name]["expected"]
    lists = {
        key: listed(expected, field)
        for key, field in (
            ("methods", "method"),
            ("losses", "loss"),
            ("intervals", "interval"),
            ("targets", "target"),
        )
    }
    found = refit(name, **lists)
    rows = rows_by_labels(found)
    for row in expected:
        ours = rows[row["method"], row.get("loss"), row.get("interval"), row["target"]]
        for key in {"estimate", "se", "lower", "upper"} & set(row):
            assert getattr(ours, key) == pytest.approx(row[key], abs=row["tolerance"]), row
    if "log_likelihood" in CASES[name]:
        assert found.log_likelihood == pytest.approx(CASES[name]["log_likelihood"], abs=1e-6)


@pytest.mark.parametrize("method", ["importance", "mcmc(draws=2000, burn_in=500)"])
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "prior" in case])
@pytest.mark.slow
def test_samplers_agree_with_quadrature_within_their_monte_carlo_error(name, method):
    """The same sample, forty times over, gives each estimate's Monte Carlo error."""
    case, repeats = CASES[name], 40
    expected = [row for row in case["expected"] if row["method"] == "quadrature"]
    model = Model(distribution(case["distribution"]), case["known"], case["prior"])
    lists = [
        catalog.expand_all(kind, texts)
        for kind, texts in (
            ("method", method),
            ("loss", listed(expected, "loss")),
            ("interval", "equal_tailed"),
        )
    ]
    found = Analysis(model, *lists, model.targets(listed(expected, "target"))).run(
        Batch.of(sample(name)).take(np.zeros(repeats, int))
    )
    for row in expected:
        cell = found.cells[Estimator(method, row.get("loss", ""), row.get("interval", "")), row["target"]]
        for key in {"estimate", "lower", "upper"} & set(row):
            values = getattr(cell, key)[cell.status == 0]
            assert len(values) > 0.9 * repeats, row
            assert (
                abs(values.mean() - row[key])
                < 4.5 * values.std(ddof=1) / np.sqrt(len(values)) + row["tolerance"]
            ), row
