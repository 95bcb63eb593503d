"""`python -m clusters.backends.local_worker` is Dask's `dask_spec`, in a process that starts sooner."""

from clusters.tuning import collect_less_often

if __name__ == "__main__":
    collect_less_often()
    from distributed.cli.dask_spec import main

    main()
