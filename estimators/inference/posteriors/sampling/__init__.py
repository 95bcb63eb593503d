"""Posterior summaries from random draws.

`state` is the density that is sampled, `proposal` fits a Student t to it, `metropolis` runs chains, and
`running_sums` turns draws into summaries. The methods `importance` and `mcmc` put them together.
"""
