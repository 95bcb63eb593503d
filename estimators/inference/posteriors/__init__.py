"""The posteriors of many replicates at once. docs/numerics.md describes the algorithms.

`posterior.py` joins the `evidence` of the data to a prior, and holds the log density, its modes and the
checks of existence. `quadrature/`, `sampling/` and `laplace.py` each turn it into summaries, and know nothing
of one another.
"""
