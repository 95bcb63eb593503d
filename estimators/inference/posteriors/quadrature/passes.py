"""One pass over one rule's nodes, which answers every request under one prior or under several."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from estimators.arrays import Array
from estimators.inference.posteriors.density import Surface
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.grid import Answer, Grid
from estimators.inference.posteriors.quadrature.pieces import Pieces, Priors
from estimators.inference.posteriors.quadrature.reader import GammaReader, Reader
from estimators.inference.posteriors.quadrature.rules import Rule, gamma_nodes, grids
from estimators.inference.posteriors.quadrature.series import Series
from estimators.inference.posteriors.quantiles import Scale
from estimators.inference.readings import Average, Minimiser, Quantile, Request, Requests, Shortest
from estimators.models.targets import Target

Answers = dict[tuple[Target, Request], Answer]


class Pass:
    """Answers have one entry per replicate and prior, the priors varying fastest."""

    def __init__(
        self, posterior: Posterior, rows: Array, rule: Rule, priors: Priors | None, sketched: bool
    ) -> None:
        self.sketch = posterior.sketch.take(rows) if sketched and posterior.sketch else None
        self.posterior, self.rows, self.rule, self.priors = posterior, rows, rule, priors
        self.messages: dict[tuple[Target, Request, int], str] = {}
        self._answers: dict[tuple[Target, Request], list[Answer]] = defaultdict(list)
        self._series: dict[Target, list[Series]] = defaultdict(list)

    def run(self, requests: Requests) -> tuple[Answers, Array, Array]:
        """The answers, then the log of each replicate's total weight, and its error."""
        posterior, rows, totals = self.posterior, self.rows, []
        surface: Surface = posterior.density.take(rows)
        summit, collapsed = (
            posterior.mode.take(rows),
            posterior.collapsed if len(self.rule.counts) > 1 else None,
        )
        if collapsed:
            surface, summit = collapsed.take(rows).summit(summit.point, self.sketch)
        for patch, grid, log_total in grids(surface, summit, self.rule, self.sketch):
            totals.append((log_total, grid.error))
            # None stands for the collapsed coordinate, which has no nodes.
            patch = patch._replace(point=collapsed.complete(patch.point, None)) if collapsed else patch
            pieces = Pieces(posterior.coordinates, patch, grid, self.priors)
            for target, wanted in requests.items():
                self._read(pieces, Scale(posterior.coordinates, target), wanted)
        answers = {key: Answer(*_joined(each)) for key, each in self._answers.items()}
        for target, each in self._series.items():
            ends = [request for request in requests[target] if isinstance(request, Quantile | Shortest)]
            scale = Scale(posterior.coordinates, target)
            found = Series(*_joined(each)).answers(ends, scale, self.rule.interval_weight)
            answers |= {(target, request): answer for request, answer in zip(ends, found, strict=True)}
        log_total, error = _joined(totals)
        return answers, log_total, error

    def _read(self, pieces: Pieces, scale: Scale, wanted: list[Request]) -> None:
        target, averages = scale.target, [request for request in wanted if isinstance(request, Average)]
        if averages and pieces.collapsed is not None and scale.coordinate == pieces.collapsed:
            for _, _, grid, gamma in pieces.whole(1):
                assert gamma
                exact = GammaReader(
                    gamma[0].reshape(len(grid.weights), -1), gamma[1].reshape(grid.weights.shape), grid
                )
                for average in averages:
                    self._keep(target, average, exact.average(average), grid)
            wanted = [request for request in wanted if request not in averages]
        for first, reader in self._readers(pieces, scale) if wanted else ():
            if any(isinstance(request, Quantile | Shortest) for request in wanted):
                self._series[target].append(reader.series())
            for request in wanted:
                if isinstance(request, Average):
                    self._keep(target, request, reader.average(request), reader.grid)
                elif isinstance(request, Minimiser):
                    raised: dict[int, str] = {}
                    self._keep(target, request, reader.minimiser(request, raised), reader.grid)
                    rows, each = (
                        self.rows[pieces.patch.replicates],
                        len(self.priors.shapes) if self.priors else 1,
                    )
                    self.messages |= {
                        (target, request, int(rows[(first + at) // each])): raised[at] for at in raised
                    }

    def _keep(self, target: Target, request: Request, answer: Answer, grid: Grid) -> None:
        # Reweighting may move the mass to where the grid is poor.
        self._answers[target, request].append(
            answer._replace(error=answer.error + grid.error) if self.priors else answer
        )

    def _readers(self, pieces: Pieces, scale: Scale) -> Iterator[tuple[int, Reader]]:
        own, nodes, terms = scale.coordinate, pieces.patch.point, self.rule.terms
        if pieces.collapsed is None or own not in (None, pieces.collapsed):
            level = scale.coordinates.transformed(scale.target, nodes)
            for first, replicates, grid, _ in pieces.over(level):
                mine = np.broadcast_to(level[replicates], (len(replicates), *grid.shape))
                yield first, Reader(scale, mine, None if own is None else nodes[own][replicates], grid, terms)
            return
        # The collapsed parameter comes back as an innermost axis, whose nodes are known in closed form.
        count = self.rule.counts[-1]
        for first, replicates, grid, gamma in pieces.whole(count):
            assert gamma
            offset, share = gamma_nodes(gamma[0], count, self.rule.depth)
            inner = (np.log(gamma[0]) - gamma[1])[:, None] + offset
            point = [inner if z is None else z[replicates, None] for z in nodes]
            level = np.broadcast_to(scale.coordinates.transformed(scale.target, point), inner.shape)
            yield (
                first,
                Reader(scale, level, inner, Grid(grid.weights.reshape(-1, 1, *grid.shape) * share), terms),
            )


def _joined(records: Iterable[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(column, axis=-1) for column in zip(*records, strict=True)]
