from typing import NamedTuple

import pytest


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def client():
    """Two real worker processes, shared because starting them takes seconds."""
    import clusters

    with clusters.connect(workers=2) as cluster:
        yield cluster.client


@pytest.fixture
def forget_plugins():
    """Unregisters what the test has registered; also called for it at its end."""
    from estimators.language.components import BUILT_INS, REGISTRY

    kept = [(table, kind, dict(table[kind])) for table in (REGISTRY, BUILT_INS) for kind in table]

    def forget():
        for table, kind, classes in kept:
            table[kind] = dict(classes)

    yield forget
    forget()


@pytest.fixture
def revise(monkeypatch):
    """`revise(dict(methods=["mle"]), ...)`: a trial revision of the numerics, with just these corrections."""
    from estimators import revisions
    from sweep.execution.worker import identity

    identity()  # remembered from here on, so that the shared workers are not turned away

    def revise(*corrections):
        number = revisions.NUMERICS_REVISION + 1
        table = [revisions.Correction(number, **{"reason": "It was a trial."} | row) for row in corrections]
        monkeypatch.setattr(revisions, "NUMERICS_REVISION", number)
        monkeypatch.setattr(revisions, "CORRECTIONS", tuple(table))
        return number

    return revise


@pytest.fixture
def run(client, tmp_path):
    """`run(study, "a.zarr", **options)`: sweep.run on the shared workers. Returns the store's path."""
    import sweep

    def run(study, store="study.zarr", **options):
        sweep.run(study, tmp_path / store, cluster=client, progress=False, **options)
        return tmp_path / store

    return run


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """`cli("status", store)`: the `sweep` command in this process, working in `tmp_path`."""
    from sweep.cli.app import run_and_exit

    monkeypatch.chdir(tmp_path)

    def cli(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            run_and_exit([str(word) for word in words])
        return Finished(ended.value.code or 0, *capsys.readouterr())

    return cli
