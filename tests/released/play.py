"""Runs what is in frozen/, with whichever lifesweep is on the path.

Neither frozen/ nor expected/ is ever edited. The release wrote expected/, from an unpacked copy of itself:

    PYTHONPATH=RELEASE python tests/released/play.py
"""

import contextlib
import csv
import os
import runpy
import shlex
import shutil
import tempfile
from pathlib import Path

FROZEN, EXPECTED = Path(__file__).with_name("frozen"), Path(__file__).with_name("expected")
REPLICATES = (0, 1234)


def samples():
    from sweep.study.design import read_design

    design = read_design("samples.toml")
    with Path("samples.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(
            ["distribution", "parameters", "n", "censoring", "replicate", "time", "failed", "count"]
        )
        for scenario, setting in design.settings.items():
            labels = scenario.distribution, scenario.parameters, scenario.n, scenario.censoring
            for replicate in REPLICATES:
                sample = setting.experiment().sample(design.table.seed, replicate)
                for time, failed, count in zip(sample.time, sample.status, sample.count, strict=True):
                    rows.writerow([*labels, replicate, f"{time:.13g}", int(failed), int(count)])


def fits():
    runpy.run_path("fits.py", run_name="__main__")


def studies():
    runpy.run_path("studies.py", run_name="__main__")


def commands():
    """In this process, since starting the command costs more than most of them do."""
    from sweep.cli.app import run_and_exit

    for line in Path("commands.sh").read_text(encoding="utf-8").splitlines():
        command, _, output = line.replace("$CLUSTER", os.environ["CLUSTER"]).partition(" > ")
        if words := shlex.split(command, comments=True):
            with (
                Path(output or "printed.txt").open("w", encoding="utf-8") as file,
                contextlib.redirect_stdout(file),
            ):
                try:
                    run_and_exit(words[1:])
                except SystemExit as ended:
                    assert not ended.code, line


def play(part, folder):
    """The tables that one part writes, by name."""
    shutil.copytree(FROZEN, folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        part()
    written = [path for path in Path(folder).iterdir() if not (FROZEN / path.name).exists()]
    return {path.name: path for path in written if path.suffix in (".csv", ".json")}


if __name__ == "__main__":
    import clusters

    with clusters.connect(workers=1) as cluster:
        os.environ["CLUSTER"] = cluster.client.scheduler.address
        for part in (samples, fits, studies, commands):
            (EXPECTED / part.__name__).mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory() as folder:
                for path in play(part, folder).values():
                    shutil.copy(path, EXPECTED / part.__name__)
