import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

import sweep
from sweep.presentation.report import chart_data, page
from tests.sweep.presentation.plots.studies import plans, rivals
from tests.sweep.results.studies import NAME, OWN, mixed
from tests.sweep.stores import EXPONENTIAL, run_here

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
in_a_browser = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

# What a reader can do, and a look at the chart and at the table of what it draws.
READER = """<script>
const errors = [];
window.onerror = (message) => errors.push(message);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const choose = (name, text) => {
  const select = document.getElementsByName(name)[0];
  select.selectedIndex = [...select.options].findIndex((option) => option.text === text);
  if (select.selectedIndex < 0) errors.push(`${name} has no ${text}`);
  select.dispatchEvent(new Event("change"));
};
const options = (name) => [...document.getElementsByName(name)[0].options].map((option) => option.text);
const look = () => ({
  along: all("#drawn th").map((th) => th.textContent),
  figures: Object.fromEntries(all("#drawn tbody tr").map(({ cells: [first, ...rest] }) =>
    [first.textContent, rest.map((td) => parseFloat(td.textContent))])),
  heights: all("figure > svg .line").map((line) =>
    all(".marker", line).map((marker) => marker.transform.baseVal[0].matrix.f)),
  caption: document.querySelector("#caption").textContent,
});
const seen = { errors, scripts: document.scripts.length };
STEPS
document.body.innerHTML = "<output></output>";
document.querySelector("output").textContent = JSON.stringify(seen);
</script>"""


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def report(results, folder, **where):
    return results.report(folder / "report.html", **where).read_text("utf-8")


def section(text, name):
    return " ".join(Parsed(re.search(f'<section id="{name}">.*?</section>', text, re.S)[0]).text.split())


def browsed(text, steps, folder):
    (path := folder / "browsed.html").write_text(
        text.replace("</body>", READER.replace("STEPS", steps) + "</body>"), "utf-8"
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={folder / 'profile'}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<output>(.*)</output>", dom)[1]))
    assert seen["errors"] == [] and seen["scripts"] == text.count("</script>") + 1
    return seen


def test_it_needs_nothing_else_and_names_stay_text(tmp_path):
    text = report(mixed(), tmp_path, target=["shape", "c"], censoring=["type1", "complete"], omega=[0, None])
    parsed = Parsed(text)
    links = [a[key] for _, a in parsed.tags for key in ("src", "href") if key in a]
    assert all(link.startswith("#") for link in links) and "://" not in text
    assert sum(tag == "script" and "type" not in a for tag, a in parsed.tags) == 1
    assert [a["id"] for tag, a in parsed.tags if tag == "section"] == [
        "findings",
        "tables",
        "chart",
        "design",
    ]
    assert NAME in parsed.text and "Mean (MSE)" in section(text, "tables")
    assert all(
        words in section(text, "design") for words in (OWN, "seed 11", "numpy", "selected part", "[[model]]")
    )
    failed = mixed().to_pandas(
        "failed_share", target=["shape", "c"], censoring=["type1", "complete"], omega=[0, None]
    )
    failed = failed[failed.measure == "failed_share"]
    assert f"{failed.failed.sum():,} failed" in section(text, "findings")
    assert f"where {failed.value.max():.1%} of" in section(text, "findings")


def test_the_findings_name_the_winner_and_where_it_loses(tmp_path):
    """The prior is centred on a rate of 2, so it helps there and misleads at 20."""
    model = {
        "distribution": "exponential",
        "parameters": {"rate": [1.8, 2, 2.2, 20]},
        "prior": "gamma(20, 10)",
    }
    study = {"replications": 400, "n": [10, 20], "methods": ["mle", "conjugate"], "intervals": "equal_tailed"}
    results = sweep.open(run_here(study | {"model": model}, tmp_path / "s.zarr"))
    found = section(report(results, tmp_path), "findings")
    assert "Conjugate under squared error loss has the lowest MSE in 6 of 8 cases." in found
    assert "But MLE leads with rate=20 (both cases)." in found
    assert "equal-tailed interval covers less than 0.95 in 2 of 8 cases, down to 0.000 (rate=20;" in found
    assert "No estimate or interval failed." in found


def test_exact_intervals_are_not_said_to_under_cover(tmp_path):
    model = EXPONENTIAL | {"prior": "gamma(0, 0)"}
    study = {
        "replications": 200,
        "n": list(range(3, 33)),
        "methods": "conjugate",
        "intervals": "equal_tailed",
    }
    results = sweep.open(run_here(study | {"model": model}, tmp_path / "s.zarr"))
    found = section(report(results, tmp_path), "findings")
    assert "No interval under-covers" in found and "No point estimator has a rival" in found


def test_the_standard_design_is_stated_with_its_pairs_and_names(tmp_path):
    design = section(report(plans(), tmp_path), "design")
    assert (
        "(n, r) = (30, 20), (50, 30) and (80, 60)" in design
        and "Scheme I, Scheme II and Scheme III" in design
    )
    assert "F(x) = 1 - (1 + x^c)^(-k)" in design and "Prior II: gamma(shape=0.01, rate=0.01)" in design


def test_rival_models_are_found_as_often_as_the_summary_says(tmp_path):
    shares = rivals().to_pandas("selected_share").groupby("fit").value.mean()
    assert f"AIC selects Weibull in {shares['weibull']:.0%}" in section(
        report(rivals(), tmp_path), "findings"
    )


def test_a_large_study_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_TABLED", 40)
    monkeypatch.setattr(chart_data, "MOST_FIGURES", 10)
    text = report(plans(), tmp_path)
    assert re.search(r"leave out the last \d+ scenarios", section(text, "tables"))
    group = json.loads(re.search('application/json">(.*?)</script>', text)[1])["groups"][0]
    assert group["size"] + group["left_out"] == len(plans().to_pandas("mse"))


@pytest.mark.slow
@in_a_browser
def test_the_reader_chooses_the_measure_the_axis_and_the_filters(tmp_path):
    steps = """
    seen.first = look();
    choose("Measure", "Bias"); choose("target", "k"); choose("prior", "Prior II"); seen.bias = look();
    choose("Along", "censoring"); choose("(n, r)", "(50, 30)"); seen.plans = look();
    choose("A line for each", "prior"); choose("estimator", "Lindley squared error"); seen.priors = look();
    document.getElementsByName("line Prior I")[0].click(); seen.hidden = look();
    choose("Measure", "Coverage"); seen.coverage = look();
    """
    seen = browsed(report(plans(), tmp_path), steps, tmp_path)

    def check(drawn, measure, **where):
        expected = plans().to_pandas(measure, **where).sort_values("n", kind="stable")
        assert len(drawn) == len(expected) == 3 and (abs(drawn - expected.value) <= expected.mcse).all()

    first, second = {"prior": "Prior I"}, {"prior": "Prior II", "target": "k"}
    assert seen["first"]["along"] == ["(n, r)", "(30, 20)", "(50, 30)", "(80, 60)"]
    check(seen["first"]["figures"]["MLE"], "mse", method="mle", removals="first", target="c", **first)
    values, heights = (
        np.ravel(each) for each in ([*seen["first"]["figures"].values()], seen["first"]["heights"])
    )
    assert np.corrcoef(values, heights)[0, 1] < -0.99
    check(seen["bias"]["figures"]["MLE"], "bias", method="mle", removals="first", **second)
    assert seen["plans"]["along"] == ["censoring", "Scheme I", "Scheme II", "Scheme III"]
    check(seen["plans"]["figures"]["MLE"], "bias", method="mle", n=50, **second)
    check(
        seen["priors"]["figures"]["Prior II"], "bias", method="lindley", loss="squared_error", n=50, **second
    )
    assert "Prior II: gamma(shape=0.01, rate=0.01)" in seen["priors"]["caption"]
    assert list(seen["hidden"]["figures"]) == ["Prior II"] and len(seen["hidden"]["heights"]) == 1
    check(seen["coverage"]["figures"]["Prior II"], "coverage", interval="wald", n=50, **second)


@pytest.mark.slow
@in_a_browser
@pytest.mark.parametrize("study", [mixed, rivals])
def test_every_choice_draws_something(study, tmp_path):
    steps = """
    seen.empty = [];
    for (const measure of options("Measure")) {
      choose("Measure", measure);
      for (const axis of options("Along")) {
        choose("Along", axis);
        document.getElementsByName("Log scale")[0]?.click();
        const spoilt = document.querySelector("figure").innerHTML.match(/NaN|undefined/);
        if (spoilt || !look().heights.length) seen.empty.push([measure, axis]);
      }
    }
    """
    assert browsed(report(study(), tmp_path), steps, tmp_path)["empty"] == []


def test_the_notebook_display():
    card = Parsed(mixed()._repr_html_())
    assert NAME in card.text and "10 scenarios" in card.text and "LINEX (c=1)" in card.text
    assert "script" not in {tag for tag, _ in card.tags}
