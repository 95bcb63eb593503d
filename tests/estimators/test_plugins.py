import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import gammaincinv

from estimators import InputError, Status, fit, register_estimator, register_loss
from estimators.inference.estimates import Estimator
from estimators.language import catalog
from estimators.plugins import load_plugin
from estimators.simulation import simulate_block
from validation.comparisons import analysis, experiment

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("forget_plugins")]
DESIGN = experiment("exponential", (2,), 10, "type2(8)")


def run(methods, count=40, **options):
    return simulate_block(DESIGN, analysis(DESIGN, methods, "gamma(2, 1)", **options), 1, 0, count).estimates


def rate(sample, extra=0):
    failures = (sample.count * sample.status).sum(axis=-1)
    estimate = (failures + extra) / (sample.count * sample.time).sum(axis=-1)
    return {"rate": (estimate, estimate / np.sqrt(failures))}


@pytest.mark.parametrize("batch", [False, True])
def test_an_estimator_gets_intervals_derived_targets_and_arguments(batch):
    register_estimator("mine", batch=batch)(rate)
    cells = run(["mle", "mine(extra=[0, -1])"], intervals="wald", targets="survival(1)").cells
    for estimator, target in [
        (Estimator("mle"), "rate"),
        (Estimator("mle", interval="wald"), "rate"),
        (Estimator("mle"), "survival(t=1)"),
    ]:
        assert cells[estimator._replace(method="mine"), target][0] == pytest.approx(
            cells[estimator, target][0], rel=1e-4
        )
    assert cells[Estimator("mine(extra=-1)"), "rate"].estimate == pytest.approx(
        cells[Estimator("mle"), "rate"].estimate * 7 / 8
    )


@pytest.mark.parametrize("batch", [False, True])
def test_what_raises_costs_only_its_replicate(batch):
    @register_estimator("fussy", batch=batch)
    def fussy(sample):
        np.random.seed(0)
        if np.any(rate(sample)["rate"][0] > 2.5):
            raise ValueError("too fast")
        return rate(sample)

    state = np.random.get_state()[1].copy()
    found, alone = run(["fussy", "mle"]), run("mle").cells[Estimator("mle"), "rate"].estimate
    assert (found.cells[Estimator("mle"), "rate"].estimate == alone).all()
    assert (found.cells[Estimator("fussy"), "rate"].status == Status.ERROR * (alone > 2.5)).all()
    assert (
        found.messages
        == {(Estimator("fussy"), row): "ValueError: too fast" for row in np.flatnonzero(alone > 2.5)}
        != {}
    )
    assert (np.random.get_state()[1] == state).all()


def test_an_estimator_that_draws_random_numbers_repeats_itself():
    register_estimator("noisy")(lambda sample, rng: {"rate": rng.random() + np.random.rand()})
    first, again = (run("noisy", count).cells[Estimator("noisy"), "rate"].estimate for count in (40, 10))
    assert len(set(first)) == 40
    assert (first[:10] == again).all()


def test_a_wrong_result_is_an_error_that_says_what_to_return():
    register_estimator("bare")(lambda sample: 1.0)
    register_estimator("misspelt")(lambda sample: {"raet": 1.0})
    found = fit([1, 2], "exponential", methods=["bare", "misspelt"])
    assert [row.status for row in found.rows] == ["error", "error"]
    assert "return a dict" in found.messages[Estimator("bare")]
    assert "Did you mean 'rate'" in found.messages[Estimator("misspelt")]


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize(
    "method",
    ["conjugate", "quadrature", "lindley(at=mode)", "importance", "mcmc(400)", "e_bayes(uniform, 1)"],
)
def test_a_users_loss_is_minimised_by_every_method(method, batch):
    register_loss("mine", batch=batch)(
        lambda estimate, value, c: np.exp(c * (estimate - value)) - c * (estimate - value) - 1
    )
    rows = fit(
        DESIGN.sample(1, 0),
        "exponential",
        methods=method,
        prior="gamma(2, 1)",
        losses=["linex(0.7)", "mine(0.7)"],
        targets="survival(1)",
        intervals=[],
    ).rows
    assert [row.estimate for row in rows[2:]] == pytest.approx([row.estimate for row in rows[:2]], rel=1e-3)


def test_a_users_loss_with_a_kink_or_no_expectation():
    register_loss("distance")(lambda estimate, value: np.abs(estimate - value))
    register_loss("explosive")(
        lambda estimate, value: np.exp(50 * (value - estimate)) + 50 * (estimate - value)
    )
    losses = ["absolute_error", "distance", "explosive"]
    median, distance, explosive = fit(
        DESIGN.sample(1, 0),
        "exponential",
        methods="quadrature",
        prior="gamma(2, 1)",
        losses=losses,
        intervals=[],
    ).rows
    assert distance.estimate == pytest.approx(median.estimate, rel=1e-3)
    assert explosive.status == "undefined"


@pytest.mark.parametrize("method", ["quadrature", "lindley", "importance"])
def test_a_loss_that_raises_costs_no_other_loss(method):
    register_loss("broken")(lambda estimate, value: 1 / 0)
    found = run(method, 3, losses=["broken", "squared_error"])
    assert [list(cell.status) for cell in found.cells.values()] == [[Status.ERROR] * 3, [Status.OK] * 3]
    assert found.messages[Estimator(method, "broken"), 2] == "ZeroDivisionError: division by zero"


def test_a_plugin_travels_to_a_process_that_cannot_import_it(tmp_path):
    plugin = tmp_path / "plugin.py"
    plugin.write_text(
        "import estimators\nHALF = 0.5\n"
        "@estimators.register_estimator('half')\ndef half(sample):\n    return {'rate': HALF}\n"
    )
    load_plugin(plugin)
    sent = pickle.dumps(catalog.parse("method", "half"))
    plugin.unlink()
    code = (
        "import sys, pickle, estimators\n"
        "print(estimators.fit([1], 'exponential', methods=pickle.load(sys.stdin.buffer)).rows[0].estimate)"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], input=sent, capture_output=True, check=True
        ).stdout.strip()
        == b"0.5"
    )


def test_mistakes_in_registering_are_named(tmp_path):
    with pytest.raises(InputError, match="letters, digits"):
        register_estimator("a+b")
    (tmp_path / "bad.py").write_text("x = 1\nx.y\n")
    with pytest.raises(InputError, match="line 2: AttributeError"):
        load_plugin(tmp_path / "bad.py")


def timed_from_entry(sample):
    exposure = (sample.count * (sample.time - sample.entry)).sum(axis=-1)
    return {"rate": (sample.count * sample.status).sum(axis=-1) / exposure}


def once_inspected(sample):
    failed = (sample.count * (sample.left == 0) * (sample.right < np.inf)).sum(axis=-1)
    return {"rate": -np.log1p(-failed / sample.count.sum(axis=-1)) / 0.4}


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize(
    ("scheme", "aware", "advice"),
    [("late_entry(1, 0.5)", timed_from_entry, "`entry`"), ("inspected(0.4)", once_inspected, "`left` and")],
)
def test_bounds_and_entries_are_read_or_else_an_error(batch, scheme, aware, advice):
    register_estimator("aware", batch=batch)(aware)
    register_estimator("unaware", batch=batch)(rate)
    design = experiment("exponential", (2,), 30, scheme)
    found = simulate_block(design, analysis(design, ["mle", "aware", "unaware"]), 1, 0, 20).estimates
    mle, mine, misread = (found.cells[Estimator(each), "rate"] for each in ("mle", "aware", "unaware"))
    assert mine.estimate == pytest.approx(mle.estimate, rel=1e-6)
    assert (misread.status == Status.ERROR).all() and advice in found.messages[Estimator("unaware"), 0]


@pytest.mark.parametrize("batch", [False, True])
def test_an_estimator_can_borrow_the_estimates_of_others(batch):
    @register_estimator("blend", batch=batch, uses={"mle": "mle", "bayes": ("conjugate", "linex(1)")})
    def blend(sample, mle, bayes, weight=0.25):
        return {
            "rate": (weight * mle["rate"] + (1 - weight) * bayes["rate"], mle.se["rate"]),
            "mean": bayes["mean"],
        }

    method = pickle.loads(pickle.dumps(catalog.parse("method", "blend")))
    cells = run([method], targets="mean").cells
    others = run(["mle", "conjugate"], losses="linex(1)", targets="mean").cells
    mle, bayes = others[Estimator("mle"), "rate"], others[Estimator("conjugate", "linex(c=1)"), "rate"]
    assert cells[Estimator("blend"), "rate"].estimate == pytest.approx(
        mle.estimate / 4 + bayes.estimate * 3 / 4
    )
    assert cells[Estimator("blend"), "rate"].se == pytest.approx(mle.se)
    # A target that the study does not name can be read too, and changes nothing.
    assert (run("blend").cells[Estimator("blend"), "rate"][0] == cells[Estimator("blend"), "rate"][0]).all()


def test_what_is_borrowed_is_checked_and_lends_its_status():
    register_estimator("mps", uses="mps")(lambda sample, mps: {name: 2 * each for name, each in mps.items()})
    assert fit([2], "exponential", methods="mps").rows[0].estimate == pytest.approx(np.log(2))
    assert fit([2], "weibull", methods="mps").rows[0].status == "too_few_failures"
    with pytest.raises(InputError, match="complete or right-censored"):
        fit([1, 2, 3], "weibull", methods="mps", censoring="left(1.5)")
    with pytest.raises(InputError, match="needs an argument named mle"):
        register_estimator("forgetful", uses="mle")(rate)


def test_an_estimator_can_return_its_own_interval_at_each_level():
    @register_estimator("exact", interval=True)
    def exact(sample, level):
        total = sample.count @ sample.time
        return {
            "rate": (sample.failures / total, *gammaincinv(8, [(1 - level) / 2, (1 + level) / 2]) / total)
        }

    cells = run("exact", intervals=["wald", "wald(level=0.8)"]).cells
    estimate = cells[Estimator("exact"), "rate"].estimate
    for label, p in ("own", 0.975), ("own(level=0.8)", 0.9):
        upper = cells[Estimator("exact", interval=label), "rate"].upper
        assert upper == pytest.approx(estimate * gammaincinv(8, p) / 8)


def test_an_estimator_is_bootstrapped_like_any_other():
    register_estimator("mine", batch=True)(rate)
    cells = run(["mle", "mine"], intervals=["boot_p(40)", "boot_t(40)"]).cells
    for interval in ("boot_p(resamples=40)", "boot_t(resamples=40)"):
        ours, theirs = (cells[Estimator(each, interval=interval), "rate"].upper for each in ("mle", "mine"))
        assert theirs == pytest.approx(ours, rel=1e-3)
