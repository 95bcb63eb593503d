import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import estimators
import sweep
from estimators import InputError
from sweep.studies import bundled_studies
from sweep.study.design import Design, read_design
from sweep.study.places import Source
from sweep.study.study import from_table
from sweep.text import parse_toml

FILE = """\
seed = 2024
replications = 1000
level = 0.95

n = [30, 50, 100]
censoring = ["complete", "type2(fraction=[0.8, 0.9])"]
methods = ["mle", "lindley", "quadrature"]
losses = ["squared_error", "linex(c=[-1, 1], omega=[0, 0.3])"]
intervals = ["wald", "equal_tailed"]
targets = ["survival(t=0.8)", "hazard(t=0.8)"]

[[model]]
distribution = "inverse_weibull"
parameters = { alpha = [2, 3, 4], beta = 2 }
known = ["beta"]
prior = { alpha = "gamma(2, 2)" }

[[model]]
distribution = "burr12"
parameters = [{ c = 2, k = 1.5 }, { c = 0.8, k = 3 }]
prior = "gamma(1, 1)"
n = 30
censoring = "unified_hybrid(k=15, r=20, t1=1, t2=1.3)"

[distributions.burr12]
parameters = ["c", "k"]
cdf = "1 - (1 + x**c)**(-k)"
"""
WEIBULL = {"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}}


def design_of(text):
    return Design(from_table(parse_toml(text, "s.toml"), Source("s.toml", text)))


def labels(design):
    return list(design.settings), design.estimators, design.targets


def test_the_grid_is_each_models_product_in_order():
    design = design_of(FILE)
    scenarios = list(design.settings)
    assert len(scenarios) == 3 * 3 * 3 + 2
    assert scenarios[1][:6] == (
        "inverse_weibull", "alpha=2, beta=2", 30, "type2(fraction=0.8)", "beta", "gamma(shape=2, rate=2)",
    )  # fmt: skip
    assert scenarios[-1][:4] == ("burr12", "c=0.8, k=3", 30, "unified_hybrid(k=15, r=20, t1=1, t2=1.3)")
    assert set(design.targets) == {"alpha", "c", "k", "survival(t=0.8)", "hazard(t=0.8)"}
    assert design.settings[scenarios[-2]].point.truth["survival(t=0.8)"] == pytest.approx(
        (1 + 0.8**2) ** -1.5
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "line 2, replicatons: .*Did you mean 'replications'"),
        ("known", "knwon", "line 15, model 1, knwon: .*Did you mean 'known'"),
        ('"inverse_weibull"', '"invers_weibul"', "line 13, model 1, distribution: .*'inverse_weibull'"),
        ('"burr12"', '"bur12"', "line 19, model 2, distribution: .*'burr12'"),
        ('"lindley"', '"lindly"', "line 7, methods: .*'lindley'"),
        ("linex(c=", "linex(cc=", "line 8, losses: .*'c'"),
        ("survival(t", "survivl(t", "line 10, targets: .*'survival'"),
        ("{ alpha = [2", "{ alpah = [2", "line 14, model 1, parameters: .*'alpha'"),
        ('["beta"]', '["betta"]', "line 15, model 1, known: .*'beta'"),
        ("cdf =", "cfd =", "line 27, distributions, burr12, cfd: .*'cdf'"),
        ("r=20", "r=40", "line 23, model 2, censoring: .*30"),
        ("fraction=[0.8, 0.9]", "r=40", "line 6, censoring: .*30"),
        ("[2, 3, 4]", "[2, 3, -4]", "line 14, model 1, parameters: .*alpha.*-4"),
        ("[2, 3, 4]", "[2, nan]", "line 14, model 1, parameters: .*alpha"),
        (", beta = 2 }", " }", "line 14, model 1, parameters: .*beta"),
        ('prior = "gamma(1, 1)"', "", "line 18, model 2: .*prior"),
        ('"lindley"', '"conjugate"', "line 12, model 1: conjugate .*not gamma"),
        ('"hazard(t=0.8)"', '"cv"', "line 10, targets: .*cv"),
        ('["beta"]', '["alpha", "beta"]', "line 15, model 1, known: "),
        ("1 - (1 + x**c)**(-k)", "(1 + x**c)**(-k)", "burr12"),
        ("1 - (1 + x**c)**(-k)", "__import__('os').getcwd()", "line 25, distributions, burr12: "),
        ("level = 0.95", "level = 95", "line 3, level: .*0.95"),
        ("seed = 2024", "seed = -1", "line 1, seed: "),
        ("replications = 1000", "replications = 0", "line 2, replications: "),
        ("replications = 1000", "replications = true", "line 2, replications: .*true or false"),
        ("[30, 50, 100]", "[30, 50.5]", "line 5, n: should be a whole number, not 50.5"),
        ("[30, 50, 100]", "[]", "line 5, n: is empty"),
        ("n = [30, 50, 100]", "", "line 12, model 1: no sample size"),
        ("n = 30\n", "seed = 3\n", "line 22, model 2, seed: .*top of the file"),
        ("level = 0.95", 'prior = "gamma(1, 1)"', r"line 3, prior: .*\[\[model\]\]"),
        ("level = 0.95", "Seed = 5", "seed is given twice"),
        ('prior = "gamma(1, 1)"', "prior = 3", "line 21, model 2, prior: should be text"),
        ('"mle", ', "3, ", "line 7, methods: should be text"),
        (
            "level = 0.95",
            "precision = { relative_mcse = 0.1 }",
            "line 3, precision, max_replications: is missing",
        ),
        ("level = 0.95", "precision = { relative_mcse = 0.1, max_replications = 10 }", "line 3, .*less than"),
        ('"burr12"', "“burr12”", "line 19: .*curly quote"),
    ],
)
def test_a_mistake_gets_its_place_and_mend(old, new, message):
    assert old in FILE
    with pytest.raises(InputError, match=f"^s.toml.*{message}") as raised:
        design_of(FILE.replace(old, new, 1))
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("[-1", "[−1").encode(),
        lambda text: re.sub(r"(?m)^\w+(?= =)|model", lambda key: key[0].upper(), text).encode(),
        lambda text: (
            text.replace("inverse_weibull", "Inverse-Weibull").replace("_tailed", "-Tailed").encode()
        ),
        lambda text: (
            text.replace("squared_error", "SEL").replace("linex", "BLINEX").replace("mle", "MLE").encode()
        ),
        lambda text: text.replace("t=0.8", " t = 8e-1 ").replace("[2, 3, 4]", "[2.0, 3, 4, 2]").encode(),
        lambda text: text.replace('"squared_error"', '"squared_error", "squared_error(omega=0.0)"').encode(),
        lambda text: text.replace("methods", "method").replace("[[model]]", "[[models]]").encode(),
    ],
)
def test_other_spellings_are_the_same_study(rewrite, tmp_path):
    (tmp_path / "s.toml").write_bytes(rewrite(FILE))
    assert labels(read_design(tmp_path / "s.toml")) == labels(design_of(FILE))


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"prior": ["gamma(1, 1)", "gamma(2, [1, 2])"]}, 3),
        ({"prior": {"shape": ["gamma(1, 1)", "uniform(0, 9)"], "scale": "lognormal(0, [1, 2])"}}, 4),
        ({"prior": [{"shape": "gamma(1, 1)", "scale": "gamma(1.0, 1)"}, "gamma(1, 1)"]}, 1),
        ({"prior": "gamma(1, 1)", "known": [[], ["shape"], "scale"]}, 3),
        ({"prior": {"shape": "gamma([1, 2], 1)", "scale": "gamma(1, 1)"}, "known": "shape"}, 1),
    ],
)
def test_priors_and_known_parameters_are_axes(keys, count):
    assert len(Design(sweep.Study(n=10, methods="quadrature", model=WEIBULL | keys)).settings) == count


def test_two_models_may_share_a_scenario():
    models = [WEIBULL | {"targets": "mean"}, WEIBULL | {"targets": "cv", "n": [10, 20]}]
    design = Design(sweep.Study(n=10, model=models))
    assert [sorted(setting.point.truth) for setting in design.settings.values()] == [
        ["cv", "mean", "scale", "shape"],
        ["cv", "scale", "shape"],
    ]


def test_a_study_in_code_takes_arrays_and_distributions():
    own = estimators.Distribution("shifted", ["mu"], cdf="x/(x + exp(mu))", bounds={"mu": (-np.inf, np.inf)})
    models = [{"distribution": own, "parameters": {"mu": np.linspace(-1, 1, 3)}}]
    models.append(WEIBULL | {"distribution": estimators.distribution("weibull")})
    study = sweep.Study(n=range(10, 30, 10), seed=np.int64(3), model=models)
    assert len(Design(study).settings) == 8
    assert list(study.to_dict()["distributions"]) == ["shifted"]
    assert sweep.Study(**study.to_dict()) == study != study.replace(seed=4)


def test_a_huge_grid_is_refused_without_being_expanded():
    values = list(range(1, 3001))
    study = sweep.Study(n=values, model=WEIBULL | {"parameters": {"shape": values, "scale": values}})
    with pytest.raises(InputError, match="27,000,000,000 scenarios, and the limit is 1,000,000"):
        Design(study)


@pytest.mark.parametrize("name", bundled_studies())
def test_every_bundled_study_is_valid(name):
    assert read_design(name).table.name == name


def _nested(inner):
    return st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["shape", "x", ""]), inner)


_JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    _nested,
    max_leaves=5,
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.sampled_from([*sweep.Study(n=1, model=WEIBULL).to_dict(), "precision", *WEIBULL, "known", "prior"]),
    _JUNK,
    st.booleans(),
)
@pytest.mark.slow
def test_any_value_gives_a_study_or_a_message(key, value, in_model):
    keys = {"n": 10, "model": WEIBULL | {key: value}} if in_model else {"n": 10, "model": WEIBULL, key: value}
    try:
        assert Design(sweep.Study(**keys)).settings
    except InputError as error:
        assert str(error).startswith("study")


def test_a_loss_or_interval_that_no_method_can_use_is_remarked_on():
    study = sweep.Study(n=10, intervals=["wald", "hpd", "logit"], losses="entropy", model=WEIBULL)
    assert Design(study).remarks[0].endswith("entropy; hpd; logit.")
    assert Design(study.replace(intervals="wald", losses="SEL")).remarks == []


def test_every_model_s_parameters_come_before_the_shared_targets():
    models = [WEIBULL, {"distribution": "exponential", "parameters": {"rate": 1}}]
    assert Design(sweep.Study(n=5, targets="mean", model=models)).targets == [
        "shape",
        "scale",
        "rate",
        "mean",
    ]
