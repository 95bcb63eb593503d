"""A sampler's draws, as a file for other programs."""

from os import PathLike
from pathlib import Path

from estimators import Fit, InputError
from sweep.results.files import library, replacing, writable

_LIBRARIES = {".csv": None, ".parquet": "pyarrow", ".nc": "h5netcdf"}


def draws_path(path: str | PathLike[str]) -> Path:
    """Checked before the sampler runs."""
    file = writable(path)
    if (suffix := file.suffix.lower()) not in _LIBRARIES:
        raise InputError(f"{path}: draws are saved as .csv, .parquet or .nc. End the name with one of them.")
    if module := _LIBRARIES[suffix]:
        library(module, "export", f"Writing {suffix}")
    return file


def save_draws(fit: Fit, path: str | PathLike[str]) -> Path:
    """A table with a row for each draw; or, as .nc, the `posterior` group that ArviZ reads."""
    file, frame = draws_path(path), fit.draws_to_pandas()
    with replacing(file) as draft:
        if file.suffix.lower() == ".csv":
            frame.to_csv(draft, index=False, lineterminator="\n")
        elif file.suffix.lower() == ".parquet":
            frame.to_parquet(draft, index=False)
        else:
            _save_posterior(fit, draft)
    return file


def _save_posterior(fit: Fit, path: Path) -> None:
    import xarray as xr

    if len(fit.draws) > 1:
        raise InputError("A .nc file holds one sampler's draws. Keep one sampler, or save them as .csv.")
    ((method, sampled),) = fit.draws.items()
    if clash := {"chain", "draw"} & sampled.keys():
        raise InputError(f"ArviZ keeps the name '{min(clash)}'. Rename that parameter, or save as .csv.")
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in sampled.items()})
    posterior = posterior.assign_coords({name: range(size) for name, size in posterior.sizes.items()})
    posterior.assign_attrs(method=method).to_netcdf(path, group="posterior", engine="h5netcdf")
