from typing import Annotated

import typer

from sweep.cli import options


def plan(
    study: options.StudyArgument,
    store: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Forecast only what this store lacks. Default: STUDY.zarr."),
    ] = None,
    replications: options.ReplicationsOption = None,
    cluster: options.ClusterOption = None,
    workers: options.WorkersOption = None,
    plugin: options.PluginOption = None,
) -> None:
    """Check a study, and forecast its time and disk space from a short trial. Writes nothing."""
    from sweep.api import plans

    options.load_plugins(plugin)
    print(plans.plan(study, store, replications=replications, cluster=cluster, workers=workers))
