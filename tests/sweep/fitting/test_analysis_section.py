"""What a paper's section on real data needs of `sweep fit`, from the command and from Python."""

import csv
import io
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estimators
import sweep
from estimators.fitting import NoEffectWarning
from sweep.study.design import read_design

TIMES = estimators.dataset("leukemia").time
POSTERIOR = stats.gamma(33 + 2, scale=1 / (3 + TIMES.sum()))
LENT = """
[distributions.mine]
parameters = ["lam"]
hazard = "lam"
[formulas]
twice = "2*lam"
[priors]
"Prior I" = { lam = "gamma(2, 3)" }
flat = { density = "lam*exp(-3*lam)" }
[labels]
quadrature = "Bayes"
"""


def rows(finished):
    assert finished.status == 0, finished.err
    return pd.read_csv(io.StringIO(finished.out))


def said(finished):
    return " ".join((finished.out + finished.err).split())


@pytest.mark.parametrize("prior", ["Prior I", "flat", "density=lam*exp(-3*lam)"])
def test_a_study_lends_its_distributions_formulas_priors_and_labels(cli, tmp_path, prior):
    (tmp_path / "lent.toml").write_text(LENT)
    words = [
        "fit",
        "leukemia",
        "--study=lent.toml",
        "--method=quadrature",
        "--prior",
        prior,
        "--target=twice",
    ]
    found = rows(cli(*words, "--target", "half=lam/2", "--format=csv")).dropna(subset="estimate")
    assert found.target.tolist() == ["lam", "twice", "half"]
    assert found.estimate.tolist() == pytest.approx(POSTERIOR.mean() * np.array([1, 2, 0.5]), rel=1e-4)
    assert found.posterior_sd.tolist() == pytest.approx(POSTERIOR.std() * np.array([1, 2, 0.5]), rel=1e-3)
    assert "\nBayes " in cli(*words).out


def test_python_borrows_the_same(tmp_path):
    (study := tmp_path / "lent.toml").write_text(LENT)
    fit = sweep.fit(TIMES, study=study, methods="quadrature", prior="prior i", targets="twice")
    assert fit.posterior_sd["quadrature", "twice"] == pytest.approx(2 * POSTERIOR.std(), rel=1e-3)
    assert "<td>Bayes</td>" in fit._repr_html_() and repr(fit) == fit.table().rstrip()


@pytest.mark.parametrize(
    "option",
    ["--survival=S(x) = exp(-a*x)", "--cumulative-hazard=a*x", "--hazard=a", "--pdf=f(x)=a*exp(-a*x)"],
)
def test_any_curve_defines_a_distribution(cli, option):
    assert rows(cli("fit", "leukemia", option, "--format=csv")).estimate[0] == pytest.approx(1 / TIMES.mean())


def test_a_support_may_end_at_a_parameter(cli):
    found = rows(cli("fit", "repairable-item", "--survival=(s/x)^a", "--support=s,inf", "--format=csv"))
    times = estimators.dataset("repairable-item").time
    assert found.estimate[:2].tolist() == pytest.approx([times.min(), 1 / np.log(times / times.min()).mean()])


def test_advice_is_in_the_syntax_of_where_the_formula_came_from(cli, tmp_path):
    formula = "1 - exp(a*x - (exp(a*x) - 1)/a)"
    (tmp_path / "d.csv").write_text("time\n1.0\n1.05\n1.1\n0.95\n0.9\n")
    (tmp_path / "s.toml").write_text(f'[distributions.muth]\nparameters = ["a"]\ncdf = "{formula}"')
    assert "Add --bounds a=0,1." in said(cli("fit", "d.csv", "--cdf", formula))
    assert "Declare bounds = { a = [0, 1] }." in said(cli("fit", "d.csv", "--study=s.toml"))


@pytest.mark.parametrize("format", ["table", "csv"])
def test_the_sample_the_scheme_and_the_prior_are_printed(cli, format):
    words = [
        "--distribution=exponential",
        "--method=mle,conjugate",
        "--prior=gamma(2, 3)",
        "--format",
        format,
    ]
    text = said(cli("fit", "leukemia", *words, "--censoring=type2(r=6)", "--interval=boot_p(resamples=50)"))
    assert "Scheme: type2(r=6). Censored sample: 1, 1, 2, 3, 3, 3, 3+ (×27)." in text
    assert "Prior: gamma(shape=2, rate=3)." in text and "redrawn under type2(r=6), as given." in text


def test_a_bootstrap_says_what_the_data_imply():
    fit = estimators.fit(([1, 2, 4, 5, 5], [1, 1, 1, 0, 0]), "exponential", intervals="boot_p(resamples=50)")
    assert fit.redrawn == "type1(t=5), as the data imply" and fit.redrawn in repr(fit)
    assert not estimators.fit(TIMES, "exponential").redrawn


@pytest.mark.parametrize("asked", [{"prior": "gamma(1, 1)"}, {"losses": "linex(1)"}, {"intervals": "hpd"}])
def test_python_warns_of_what_has_no_effect(asked):
    with pytest.warns(NoEffectWarning, match="need a Bayes method"):
        estimators.fit(TIMES, "exponential", methods=["mle", "mps"], **asked)


def test_the_command_says_so_even_when_its_table_goes_to_a_file(cli):
    assert (
        "takes hpd"
        in cli("fit", "leukemia", "--distribution=exponential", "--interval=hpd", "-o", "a.tex").err
    )


def test_several_levels(cli):
    found = rows(cli("fit", "leukemia", "--distribution=exponential", "--level=0.9,0.99", "--format=csv"))
    assert found.interval[1:].tolist() == ["wald(level=0.9)", "wald(level=0.99)"]
    assert found.upper[1:].tolist() == pytest.approx(
        stats.norm(found.estimate[0], found.se[0]).ppf([0.95, 0.995])
    )


def test_tables_go_to_any_format_with_any_digits(cli, tmp_path):
    docx, openpyxl = pytest.importorskip("docx"), pytest.importorskip("openpyxl")
    for command in ("fit", "compare"):
        for suffix in ("docx", "xlsx", "html", "tex", "md", "csv", "json"):
            words = ["leukemia", "--distribution=exponential", "--digits=3", "-o", f"a.{suffix}"]
            assert cli(command, *words, *["--bootstrap=0"] * (command == "compare")).status == 0
        assert all(
            "0.024" in (tmp_path / f"a.{each}").read_text("utf-8") for each in ("html", "tex", "md", "csv")
        )
        tables = docx.Document(tmp_path / "a.docx").tables
        assert "0.024" in [cell.text for table in tables for row in table.rows for cell in row.cells]
        sheets = openpyxl.load_workbook(tmp_path / "a.xlsx")
        assert pytest.approx(1 / TIMES.mean()) in [
            cell for sheet in sheets for row in sheet.values for cell in row
        ]


def test_a_plain_fit_shows_as_a_table_with_its_names_as_text():
    page = estimators.fit(TIMES, estimators.Distribution("<b>", ["a"], cdf="1 - exp(-a*x)"))._repr_html_()
    assert f"<td>{1 / TIMES.mean():#.5g}</td>" in page and "&lt;b&gt; fitted" in page and "None" not in page


def test_draws_go_to_a_file(cli, tmp_path):
    xarray, _ = pytest.importorskip("xarray"), pytest.importorskip("h5netcdf")
    options = {"methods": "mcmc(draws=200, chains=2)", "prior": "gamma(2, 3)"}
    fit = sweep.fit("leukemia", "exponential", **options)
    ((draws,),) = (each.values() for each in fit.draws.values())
    words = ["--method", options["methods"], "--prior", options["prior"], "--draws=draws.csv"]
    assert cli("fit", "leukemia", "--distribution=exponential", *words).status == 0
    with (tmp_path / "draws.csv").open() as file:
        written = {
            (int(row[".chain"]), int(row[".iteration"])): float(row["rate"]) for row in csv.DictReader(file)
        }
    assert written == {(chain + 1, draw + 1): value for (chain, draw), value in np.ndenumerate(draws)}
    posterior = xarray.load_dataset(fit.save_draws(tmp_path / "draws.nc"), group="posterior")
    assert posterior.rate.dims == ("chain", "draw") and (posterior.rate.values == draws).all()


def test_a_study_is_set_at_a_typed_formulas_fit(cli, tmp_path):
    words = ["--from=sixty-devices", "--cdf", "mine=Phi((ln(x) - μ)/s)", "--bounds", "μ=-inf,inf"]
    assert cli("init", *words).status == 0
    logs, study = np.log(estimators.dataset("sixty-devices").time), tmp_path / "study.toml"
    model = tomllib.loads(study.read_text("utf-8"))["model"][0]
    assert model == {"distribution": "mine", "parameters": pytest.approx({"μ": logs.mean(), "s": logs.std()})}
    assert [each.n for each in read_design(study).settings] == [60]


@pytest.mark.parametrize(
    ("data", "censoring", "n", "scheme"),
    [
        (estimators.Sample([1, 3, 4], entry=[0, 1, 3]), None, 3, "records"),
        (TIMES, "hybrid1(r=20, t=50)", 33, "hybrid1(r=20, t=50)"),
    ],
)
def test_a_study_keeps_the_scheme_that_the_data_were_taken_under(data, censoring, n, scheme):
    (scenario,) = read_design(sweep.fit(data, "exponential", censoring=censoring).to_study()).settings
    assert (scenario.n, scenario.censoring) == (n, scheme)


@pytest.mark.parametrize("kind", ["sample", "cause"])
def test_a_study_is_set_at_a_fit_with_parts(kind):
    own = {"mine": estimators.Distribution("mine", ["r"], survival="exp(-r*x)")}
    family = estimators.Distribution(
        "two", ["a", "b"], own=own, **{f"{kind}s": {"X": "mine(a)", "Y": "mine(b)"}}
    )
    labels = ["X"] * 10 + ["Y"] * 20 + ["unknown" if kind == "cause" else "Y"] * 3
    fit = sweep.fit({"time": TIMES, kind: labels}, family)
    (setting,) = read_design(fit.to_study()).settings.values()
    experiment = setting.experiment()
    assert experiment.parameters == pytest.approx(fit.parameters) and experiment.units == 33
    assert experiment.distribution.masked == pytest.approx(3 / 33 * (kind == "cause"), abs=1e-4)


@pytest.mark.parametrize("given", [{"seed": 1.5}, {"bootstrap": -1}])
def test_python_refuses_what_the_command_would(given):
    with pytest.raises(estimators.InputError, match=next(iter(given))):
        sweep.compare(TIMES, "exponential", **given)
