"""Posterior summaries by nested trapezoid rules, for up to three unknowns.

`adaptive.integrate` is the way in. It tries each of `rules.RULES` in turn. `evaluation.evaluate` applies one
rule: `nodes` places its nodes about their `peaks`, and `expectations` and `quantiles` sum over them.
"""
