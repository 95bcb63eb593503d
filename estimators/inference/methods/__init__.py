"""Estimation methods, one family to a module. Each works on a whole batch of replicates at once."""

import importlib
import pkgutil

# Importing a method enrols it in the catalog. The MLE comes first, so that it heads every listing.
for _name in ("classical", *(module.name for module in pkgutil.iter_modules(__path__))):
    importlib.import_module(f"{__name__}.{_name}")
