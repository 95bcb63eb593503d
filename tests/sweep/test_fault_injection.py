import pytest

from tests.sweep.fault_injection import inject


@pytest.mark.slow
def test_a_storm_of_faults_changes_no_bit(tmp_path):
    landed = inject(tmp_path, kills=6, seed=1)
    assert landed["SIGKILL of the driver"] + landed["SIGKILL of a worker"] >= 6
    assert landed["killed scheduler"] == 1
