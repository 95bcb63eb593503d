"""Estimation methods, one family to a module. Each works on a whole batch of replicates at once."""

import importlib
import pkgutil

# Importing a method enrols it in the catalog. The classical ones come first, as listings should.
for _name in (
    "classical",
    "distances",
    "corrected",
    *(module.name for module in pkgutil.iter_modules(__path__)),
):
    importlib.import_module(f"{__name__}.{_name}")
