import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from tests.sweep.results.studies import NAME, OWN, mixed

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
WHERE = {"target": ["shape", "c"], "censoring": ["type1", "complete"], "omega": [0, None]}

# What a reader would do, each step followed by a look at the table.
READER = """<script>
const sheet = [...document.querySelectorAll(".sheet")]
  .find((s) => s.querySelector("h3").textContent === "Point estimates");
const look = () => {
  const names = [...sheet.querySelectorAll("th")].map((th) => th.textContent);
  return [...sheet.querySelectorAll("tbody tr")].map((tr) =>
    Object.fromEntries([...tr.cells].map((td, i) => [names[i], td.textContent])));
};
const sort = (name) => [...sheet.querySelectorAll("th button")].find((b) => b.textContent === name).click();
const choose = (name, text) => {
  const select = sheet.querySelector(`select[name=${name}]`);
  select.value = [...select.options].find((option) => option.text === text).value;
  select.dispatchEvent(new Event("change"));
};
const type = (text) => {
  sheet.querySelector("input").value = text;
  sheet.querySelector("input").dispatchEvent(new Event("input"));
};
const seen = { all: look() };
sort("bias"); seen.ascending = look();
sort("bias"); seen.descending = look();
choose("method", "MLE"); seen.mle = look();
choose("n", "20"); seen.mle20 = look();
choose("method", "all"); type("linex c=-1"); seen.searched = look();
type("nothing"); seen.none = look();
seen.scripts = document.scripts.length;
seen.broken = [...document.images].filter((image) => image.complete && !image.naturalWidth).length;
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


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return mixed().report(tmp_path_factory.mktemp("report") / "report.html", **WHERE).read_text("utf-8")


def test_it_needs_nothing_else_and_names_stay_text(page):
    parsed = Parsed(page)
    links = [a[key] for _, a in parsed.tags for key in ("src", "href") if key in a]
    assert all(link.startswith(("#", "data:image/png")) for link in links) and "://" not in page
    assert sum(tag == "img" for tag, _ in parsed.tags) == 7
    assert sum(tag == "script" and "type" not in a for tag, a in parsed.tags) == 1
    for expected in (NAME, OWN, "seed 11", "too_few_failures", "numpy", "Ranks by MSE", "Mean (MSE)"):
        assert expected in parsed.text


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_filters_and_sorting_in_a_browser(tmp_path):
    path = tmp_path / "report.html"
    where = WHERE | {"target": "survival(t=1)", "distribution": ["weibull", OWN]}  # Biases of both signs.
    page = mixed().report(path, **where).read_text("utf-8")
    path.write_text(page.replace("</body>", READER + "</body>"), "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search("<output>(.*)</output>", dom)[1]))

    def biases(rows):
        return [float(row["bias"].split()[0]) for row in rows]

    expected = mixed().to_pandas("bias", **where).sort_values("value")
    assert len(seen["all"]) == len(expected) == 10 and OWN in {row["distribution"] for row in seen["all"]}
    assert (
        abs(biases(seen["ascending"]) - expected.value) <= expected.mcse
    ).all() and expected.value.min() < 0
    assert seen["descending"] == seen["ascending"][::-1]
    assert (
        seen["mle"] == [row for row in seen["descending"] if row["method"] == "MLE"] and len(seen["mle"]) == 4
    )
    assert [row["n"] for row in seen["mle20"]] == ["20", "20"]
    assert [row["loss"] for row in seen["searched"]] == ["LINEX (c=−1)"]
    assert seen["none"] == [] and seen["broken"] == 0
    assert seen["scripts"] == page.count("</script>") + 1


def test_the_notebook_display():
    card = Parsed(mixed()._repr_html_())
    assert NAME in card.text and "10 scenarios" in card.text and "LINEX (c=1)" in card.text
    assert "script" not in {tag for tag, _ in card.tags}
