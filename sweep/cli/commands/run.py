from typing import Annotated

import typer

from sweep.cli import options


def run(
    study: options.StudyArgument,
    store: Annotated[
        str | None, typer.Option(metavar="PATH", help="A folder or URL for the results. Default: STUDY.zarr.")
    ] = None,
    replications: options.ReplicationsOption = None,
    cluster: options.ClusterOption = None,
    workers: options.WorkersOption = None,
    wait: options.WaitOption = None,
    dashboard: options.DashboardOption = False,
    plugin: options.PluginOption = None,
    refresh: options.RefreshOption = False,
    quiet: options.QuietOption = False,
) -> None:
    """Run a study. On an existing store, compute only what it lacks."""
    from sweep.api.runs import default_store
    from sweep.cli.running import run_and_show
    from sweep.execution.engine import Resources
    from sweep.store.files import files_at
    from sweep.study.design import read_design

    options.load_plugins(plugin)
    design = read_design(study, replications)
    files = files_at(default_store(study, design.table.name) if store is None else store)
    run_and_show(design, files, Resources(cluster, workers, wait, dashboard), plugin, quiet, refresh)
