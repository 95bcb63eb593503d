"""One pass over one rule's nodes, which answers every request under one prior or under several."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from estimators.estimates import Array
from estimators.posteriors.collapsed import Collapsed, gamma_posterior
from estimators.posteriors.posterior import Posterior
from estimators.posteriors.quadrature.frame import MOST_NODES, Patch
from estimators.posteriors.quadrature.grid import Answer, Grid
from estimators.posteriors.quadrature.reader import GammaReader, Reader
from estimators.posteriors.quadrature.rules import Rule, gamma_nodes, patches
from estimators.posteriors.quadrature.series import Series
from estimators.posteriors.quantiles import Scale
from estimators.readings import Average, Minimiser, Quantile, Request, Shortest
from estimators.targets import Target

Requests = Mapping[Target, list[Request]]
Pair = tuple[Array, Array]
Answers = dict[tuple[Target, Request], Answer]


class Priors(NamedTuple):
    """Gamma priors that replace those of the unknowns in `which`, one pair of `shapes` and `rates` at a time."""

    which: tuple[int, ...]
    shapes: Array
    rates: Array


class _Piece(NamedTuple):
    """Rows that fit in cache. A row is a replicate under one prior."""

    first: int
    replicates: Array
    grid: Grid
    gamma: Pair | None
    """The collapsed parameter's conditional shape and log rate."""


class Pass:
    """Answers have one entry per replicate and prior, the priors varying fastest."""

    def __init__(self, posterior: Posterior, rows: Array, rule: Rule, priors: Priors | None = None) -> None:
        self.posterior, self.rows, self.rule, self.priors = posterior, rows, rule, priors
        self.coordinates = posterior.coordinates
        self.collapsed: Collapsed | None = None
        if len(rule.counts) > 1 and posterior.collapsed:
            self.collapsed = posterior.collapsed.take(rows)
        self.per_replicate = len(priors.shapes) if priors else 1
        self.messages: dict[tuple[Request, int], str] = {}

    def run(self, requests: Requests) -> tuple[Answers, Array, Array]:
        """The answers, then the log of each replicate's total weight, and its error."""
        density, mode = self.posterior.density.take(self.rows), self.posterior.mode.take(self.rows)
        pieces: dict[tuple[Target, Request], list[Answer]] = {}
        series: dict[Target, list[Series]] = {}
        totals = []
        for patch in patches(density, mode, self.rule, self.collapsed):
            grid, log_total = Grid.normalised(patch.log_weight)
            totals.append((log_total, grid.error))
            for target, wanted in requests.items():
                if self.collapsed and Scale(self.coordinates, target).coordinate == self.collapsed.index:
                    exact = [request for request in wanted if isinstance(request, Average)]
                    wanted = [request for request in wanted if request not in exact]
                    for piece in self._pieces(patch, grid, 1) if exact else ():
                        assert piece.gamma
                        closed = GammaReader(
                            *(each.reshape(len(each), -1) for each in piece.gamma), piece.grid
                        )
                        for average in exact:
                            pieces.setdefault((target, average), []).append(
                                self._checked(closed.average(average), piece.grid)
                            )
                for first, reader in self._readers(patch, grid, target) if wanted else ():
                    if any(isinstance(request, Quantile | Shortest) for request in wanted):
                        series.setdefault(target, []).append(reader.series())
                    for request in wanted:
                        if isinstance(request, Average | Minimiser):
                            answer = self._read(
                                reader, request, patch.replicates.start * self.per_replicate + first
                            )
                            pieces.setdefault((target, request), []).append(
                                self._checked(answer, reader.grid)
                            )
        answers = {key: Answer(*_joined(each)) for key, each in pieces.items()}
        for target, each in series.items():
            ends = [request for request in requests[target] if isinstance(request, Quantile | Shortest)]
            found = Series(*_joined(each)).answers(
                ends, Scale(self.coordinates, target), self.rule.interval_weight
            )
            answers |= {(target, request): answer for request, answer in zip(ends, found, strict=True)}
        log_total, error = _joined(totals)
        return answers, log_total, error

    def _checked(self, answer: Answer, grid: Grid) -> Answer:
        """Reweighting may move the mass to where the grid is poor."""
        return answer._replace(error=answer.error + grid.error) if self.priors else answer

    def _read(self, reader: Reader, request: Average | Minimiser, first: int) -> Answer:
        if isinstance(request, Average):
            return reader.average(request)
        raised: dict[int, str] = {}
        answer = reader.minimiser(request, raised)
        self.messages |= {
            (request, int(self.rows[(first + at) // self.per_replicate])): raised[at] for at in raised
        }
        return answer

    def _readers(self, patch: Patch, grid: Grid, target: Target) -> Iterator[tuple[int, Reader]]:
        scale, terms = Scale(self.coordinates, target), self.rule.terms
        own = scale.coordinate
        if not self.collapsed or own not in (None, self.collapsed.index):
            level = self.coordinates.level(target, patch.point)
            for piece in self._pieces(patch, grid.over(level), 1, with_gamma=False):
                coordinate = None if own is None else patch.point[own][piece.replicates]
                yield piece.first, Reader(scale, level[piece.replicates], coordinate, piece.grid, terms)
            return
        # The collapsed parameter comes back as an innermost axis, whose nodes are known in closed form.
        count = self.rule.counts[-1]
        for piece in self._pieces(patch, grid, count):
            assert piece.gamma
            shape, log_rate = piece.gamma
            offset, share = gamma_nodes(shape, count, self.rule.depth)
            inner = (np.log(shape) - log_rate)[:, None] + offset
            point = [inner if z is None else z[piece.replicates, None] for z in patch.point]
            whole = Grid(piece.grid.weights.reshape(-1, 1, *grid.shape) * share)
            level = np.broadcast_to(self.coordinates.level(target, point), inner.shape)
            yield piece.first, Reader(scale, level, inner, whole, terms)

    def _pieces(self, patch: Patch, grid: Grid, per_node: int, with_gamma: bool = True) -> Iterator[_Piece]:
        size, nodes = grid.weights.shape
        step, count = max(MOST_NODES // (nodes * per_node), 1), size * self.per_replicate
        conditional = _conditional(patch) if with_gamma else None
        own = (
            conditional
            and self.collapsed
            and gamma_posterior(*conditional, self.collapsed.prior.shape, self.collapsed.prior.rate)
        )
        reweight = self.priors and self._reweighting(self.priors, patch, grid, conditional, own)
        for first in range(0, count, step):
            replicates, prior = np.divmod(np.arange(first, min(first + step, count)), self.per_replicate)
            gamma = (own[0][replicates], own[1][replicates]) if own else None
            if reweight:
                yield _Piece(first, replicates, *reweight(replicates, prior, gamma))
            else:
                yield _Piece(first, replicates, grid if step >= size else grid.take(replicates), gamma)

    def _reweighting(
        self, priors: Priors, patch: Patch, grid: Grid, conditional: Pair | None, own: Pair | None
    ) -> Callable[[Array, Array, Pair | None], tuple[Grid, Pair | None]]:
        """A function from rows' replicates, priors and gamma conditionals to their grid and new conditionals."""
        bare, logs = grid.log_weights, []
        for j in priors.which:
            if patch.point[j] is None:
                assert own
                bare = bare - _log_normaliser(*own)
            else:
                logs.append(np.minimum(self.coordinates.ranges[j].log_natural(patch.point[j]), 600))
                base = self.coordinates.priors[j].arguments
                bare = bare - base["shape"] * logs[-1] + base["rate"] * np.exp(logs[-1])
        log_sum, plain_sum = np.asarray(sum(logs)), np.asarray(sum(map(np.exp, logs)))

        def reweight(replicates: Array, prior: Array, gamma: Pair | None) -> tuple[Grid, Pair | None]:
            shape, rate = (each[prior].reshape(-1, *(1,) * len(grid.shape)) for each in priors[1:])
            log_weight = bare[replicates]
            if logs:
                log_weight += shape * log_sum[replicates] - rate * plain_sum[replicates]
            if conditional and len(logs) < len(priors.which):
                gamma = gamma_posterior(conditional[0][replicates], conditional[1][replicates], shape, rate)
                log_weight += _log_normaliser(*gamma)
            reweighted = Grid.normalised(log_weight)[0]
            reweighted.inherited = grid.inherited[replicates]
            return reweighted, gamma

        return reweight


def _conditional(patch: Patch) -> Pair | None:
    """The collapsed parameter's power and log exposure, made harmless at nodes where the formula failed."""
    if not patch.details:
        return None
    alive, size = patch.log_weight > -np.inf, len(patch.log_weight)
    power, log_exposure = (np.where(alive, each, np.nan) for each in patch.details)
    flat = power.reshape(size, -1)
    most, least = np.fmax.reduce(flat, axis=1), np.fmin.reduce(flat, axis=1)
    # Usually the number of failures, and then the same at every node.
    constant = not (most - least > 1e-6).any()
    power = most.reshape(size, *(1,) * (power.ndim - 1)) if constant else np.where(alive, power, 1.0)
    return power, np.where(alive, log_exposure, 300.0)


def _log_normaliser(shape: Array, log_rate: Array) -> Array:
    from scipy.special import gammaln

    return gammaln(shape) - shape * log_rate


def _joined(records: Iterable[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(column, axis=-1) for column in zip(*records, strict=True)]
