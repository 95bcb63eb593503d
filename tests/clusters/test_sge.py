from functools import partial

import pytest

from tests.clusters.driver import driver
from tests.clusters.grid_engine import grid_engine
from tests.clusters.servers import is_running, until

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sge():
    with grid_engine() as node:
        yield node


def start(sge, folder, **keys):
    return driver(sge.profile(folder / "sge.toml", **keys), folder, partial(sge.command, cwd=folder))


def test_jobs_run_under_bash_are_replaced_and_are_cancelled_at_the_end(sge, tmp_path):
    with start(sge, tmp_path, tls=True) as run:
        (first,) = run.workers(1)
        sge.run("qdel", first["job"])
        (second,) = run.workers(1, without=[first["pid"]])
        assert second["address"].startswith("tls://") and second["job"] != first["job"]
        run.finish()
    until(lambda: not sge.jobs() and not is_running(second["pid"]))
    assert (tmp_path / "my logs" / f"lifesweep.o{first['job']}").exists()


def test_a_refused_job_gives_the_reason(sge, tmp_path):
    with start(sge, tmp_path, queue="nowhere") as run:
        assert 'unknown queue "nowhere"' in run.ask()["error"]


def test_jobs_stuck_in_the_error_state_are_named_and_removed(sge, tmp_path):
    with start(sge, tmp_path, directives=["-i /absent/input"]) as run:
        error = run.ask()["error"]
    assert "SGE says" in error and "/absent/input" in error
    until(lambda: not sge.jobs())
