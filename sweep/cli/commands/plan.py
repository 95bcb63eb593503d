from sweep.cli import options

_MOST_LABELS = 12


def plan(
    study: options.StudyArgument,
    replications: options.ReplicationsOption = None,
    cluster: options.ClusterOption = None,
    workers: options.WorkersOption = None,
    plugin: options.PluginOption = None,
) -> None:
    """Check a study, and forecast its time and disk space from a short trial. Writes nothing."""
    import clusters
    from sweep.execution.forecast import forecast
    from sweep.execution.profiles import cluster_spec
    from sweep.quantities import counted, disk_space, duration
    from sweep.study.design import read_design
    from sweep.study.scenario import Scenario

    options.load_plugins(plugin)
    design, spec = read_design(study, replications), cluster_spec(cluster)
    where, count = clusters.describe(spec, workers=workers)
    script = clusters.job_script(spec, workers=workers)
    table, scenarios = design.table, len(design.settings)
    print(
        f"{table.name}: {counted(scenarios, 'scenario')} x {counted(table.replications, 'replication')} "
        f"= {counted(scenarios * table.replications, 'replicate')}"
    )
    axes = {name: [scenario[i] for scenario in design.settings] for i, name in enumerate(Scenario._fields)}
    for i, name in enumerate(("methods", "losses", "intervals")):
        axes[name] = [estimator[i] for estimator in design.estimators]
    for name, labels in (axes | {"targets": design.targets}).items():
        if (distinct := [str(label) for label in dict.fromkeys(labels) if label]) not in ([], ["none"]):
            _show(name, _listed(distinct))
    print(*design.remarks, sep="\n", end="\n\n" if design.remarks else "\n", flush=True)
    expected = forecast(design)
    at_least = "at least " if table.precision else "about "
    _show(
        "time",
        f"{at_least}{duration(expected.wall_seconds(count or 1))} with {where if count else 'one worker'}",
    )
    _show("computing", f"{at_least}{duration(expected.compute_seconds)} of one core like this machine's")
    _show("disk", f"{at_least}{disk_space(expected.disk_bytes)}")
    if table.precision:
        factor = table.precision.max_replications / table.replications
        time, space = duration(expected.compute_seconds * factor), disk_space(expected.disk_bytes * factor)
        _show("precision", f"up to {time} of one core and {space}, if every scenario needs max_replications")
    if script:
        print(f"\nTime in the queue is not included. Each job runs:\n\n{script}")


def _listed(labels: list[str]) -> str:
    more = f"; and {len(labels) - _MOST_LABELS:,} more" if len(labels) > _MOST_LABELS else ""
    return "; ".join(label.replace(" ", "\xa0") for label in labels[:_MOST_LABELS]) + more


def _show(name: str, text: str) -> None:
    """One labelled line, folded at plain spaces only, so that a label stays in one piece."""
    import shutil
    import textwrap

    width = max(shutil.get_terminal_size().columns, 60)
    wrapper = textwrap.TextWrapper(
        width, f"  {name:14}", " " * 16, break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(text).replace("\xa0", " "))
