"""Every study file of the page "Which study do you have?" gives results."""

import re
import tomllib
from pathlib import Path

import pytest

from sweep.store.reader import StoreReader
from tests.sweep.stores import run_here

PAGE = Path(__file__).parents[3] / "docs" / "which-study.md"
FILES = dict(
    re.findall(r"^```toml\n# (\w+)\.toml\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
)


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_nearly_every_result_is_ok(name, tmp_path):
    reader = StoreReader(run_here(tomllib.loads(FILES[name]) | {"replications": 20}, tmp_path / "s.zarr"))
    assert (reader.dataset().status.values[reader.asked] == 0).mean(axis=-1).min() >= 0.9
