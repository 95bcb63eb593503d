"""The bundled data sets and their credits. Each is NAME.csv in this folder, in its published order."""

from importlib.resources import files

from estimators.data.samples import Sample
from estimators.errors import InputError, suggestion

_CREDITS = {
    "aluminium-coupons": "Fatigue lives of 102 coupons of 6061-T6 aluminium at 26,000 psi, in thousands of "
    "cycles (Birnbaum and Saunders).",
    "bladder-cancer": "Remission times of 128 patients with bladder cancer, in months (Lee and Wang 2003).",
    "covid-china": "Times from admission to death of 53 COVID-19 patients in China (Liu et al. 2021).",
    "gastric-cancer": "Survival times of 46 patients with gastric cancer, in years (Bekker et al. 2000).",
    "leukemia": "Survival times of 33 patients with acute myelogenous leukemia, in weeks (Feigl and Zelen).",
    "repairable-item": "30 times between failures of a repairable item (Murthy, Xie and Jiang 2004).",
    "sixty-devices": "Values for 60 devices (attributed to Singh and Maddala 1976 by Mohamed et al. 2024).",
}
NAMES = tuple(_CREDITS)


def credit(name: str) -> str:
    """What a data set holds, and whose it is."""
    return _CREDITS[_spelt(name)]


def dataset(name: str) -> Sample:
    """A bundled data set, by its name."""
    _header, *times = files(__package__).joinpath(f"{_spelt(name)}.csv").read_text().split()
    return Sample([float(time) for time in times])


def _spelt(name: str) -> str:
    wanted = name.strip().casefold().replace("_", "-").replace(" ", "-")
    if wanted not in _CREDITS:
        raise InputError(f"Unknown data set '{name}'. {suggestion(wanted, NAMES)}")
    return wanted
