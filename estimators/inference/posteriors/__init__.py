"""The posteriors of many replicates at once. docs/numerics.md describes the algorithms.

`posterior.py` holds the log density, its mode and the checks of existence. `quadrature/` and `sampling/`
each turn a `Posterior` into summaries, and neither knows of the other.
"""
