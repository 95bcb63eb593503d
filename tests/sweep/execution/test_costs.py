import pytest

from sweep.execution.costs import TASK_BYTES, TASK_SECONDS, Costs
from sweep.execution.planner import Job, Planner
from sweep.store.axes import Axes
from sweep.store.growth import extended
from sweep.study.design import read_design
from tests.sweep.stores import WEIBULL


def tasks_of(blocks, seconds_a_block, slots=2):
    """The lengths of the tasks that blocks of this cost are dealt into."""
    design = read_design({"n": 50, "model": WEIBULL})
    (setting,) = design.settings.values()
    fitting = Planner(design, extended(Axes(), design)).fitting(setting.analyses[0])
    jobs, costs, lengths = [Job(0, block, 1000, setting, fitting) for block in range(blocks)], Costs(), []
    assert costs.expect(jobs) == 1000 * blocks
    assert costs.seconds_left() is None
    pending = iter(jobs)
    while task := costs.take(pending, slots):
        costs.learn((job, seconds_a_block) for job in task)
        lengths.append(len(task))
        assert costs.seconds_left() == pytest.approx((blocks - sum(lengths)) * seconds_a_block, abs=1e-9)
    assert sum(lengths) == blocks
    return lengths


def test_quick_blocks_share_a_task_of_about_a_second_and_the_last_tasks_shrink():
    lengths = tasks_of(2000, 0.011)
    assert max(lengths) * 0.011 == pytest.approx(TASK_SECONDS, rel=0.02)
    assert len(lengths) < 45
    assert lengths[-2] * 0.011 < TASK_SECONDS / 10


def test_a_slow_block_is_a_task_of_its_own():
    assert set(tasks_of(50, 4)[1:]) == {1}


def test_a_task_of_very_quick_blocks_is_bounded_by_its_bytes():
    two_estimates_with_errors = 1000 * 4 * 8
    assert max(tasks_of(20_000, 1e-4)) * two_estimates_with_errors < TASK_BYTES


def test_a_tile_of_a_few_blocks_stays_whole_before_its_kind_is_timed():
    design = read_design({"n": 50, "methods": "mcmc", "model": WEIBULL | {"prior": "gamma(2, 1)"}})
    (setting,) = design.settings.values()
    fitting = Planner(design, extended(Axes(), design)).fitting(setting.analyses[0])
    jobs = [Job(0, block, 1000, setting, fitting, opens=3 * (block % 3 == 0)) for block in range(9000)]
    (costs := Costs()).expect(jobs)
    assert len(costs.take(iter(jobs), 256)) == 3
    (costs := Costs()).expect(jobs[:3])
    assert len(costs.take(iter(jobs), 2)) == 1  # or other workers would idle
    assert costs.most_tasks(jobs[:3]) > 3  # they may yet be cut into parts


def test_tasks_are_longer_in_a_large_cluster():
    assert max(tasks_of(50_000, 0.5, slots=500)) > 5 * max(tasks_of(500, 0.5)[1:])
