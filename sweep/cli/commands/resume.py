from sweep.cli import options


def resume(
    store: options.StoreArgument,
    replications: options.ReplicationsOption = None,
    cluster: options.ClusterOption = None,
    workers: options.WorkersOption = None,
    wait: options.WaitOption = None,
    dashboard: options.DashboardOption = False,
    plugin: options.PluginOption = None,
    refresh: options.RefreshOption = False,
    quiet: options.QuietOption = False,
) -> None:
    """Finish the study that a store was last given. Needs no study file."""
    from sweep.cli.running import run_and_show
    from sweep.execution.engine import Resources
    from sweep.store.files import files_at
    from sweep.store.header import read_header
    from sweep.store.history import stored_design

    options.load_plugins(plugin)
    files = files_at(store)
    header = read_header(files)
    study = header.study if replications is None else header.study | {"replications": replications}
    run_and_show(
        stored_design(files, header, study),
        files,
        Resources(cluster, workers, wait, dashboard),
        plugin,
        quiet,
        refresh,
    )
