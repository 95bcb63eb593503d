"""Posterior answers by brute force: a dense, even grid in the log parameters, and the textbook formulas."""

import numpy as np
from scipy.optimize import newton
from scipy.special import logsumexp, ndtr

from validation.textbook import LOG_CURVES, evaluated

# The parameter that multiplies the cumulative hazard. It needs no pass over the data, which makes three
# dimensions affordable.
_MULTIPLIER = {"new_weibull_pareto": "delta", "oge_inverse_weibull": "zeta"}
_NODES = {1: 3000, 2: 300, 3: 120}
_SMOOTHING = {1: 0.02, 2: 0.1, 3: 0.15}


class Dense:
    """`priors` maps each unknown to its gamma (shape, rate); `truth` holds every parameter, in order."""

    def __init__(self, name, sample, truth, priors, integrands=(), reach=14.0):
        """The grid covers the posterior, and each of `integrands` that dies away within `reach`."""
        self.name, self.sample, self.truth, self.priors = name, sample, truth, priors
        self.multiplier = _MULTIPLIER.get(name)
        box = np.array(
            [np.log(truth[key]) * (key != self.multiplier) + np.array([-reach, reach]) for key in priors]
        )
        self._lay(box, _NODES[len(priors)] * 2 // 3)
        self.existing = {each for each in integrands if not self._diverges(self.log_function(*each))}
        for nodes in (_NODES[len(priors)] * 2 // 3, _NODES[len(priors)]):
            box = self._box_round([0.0, *(self.log_function(*each) for each in self.existing)])
            self._lay(box, nodes)
        self.weight = np.exp(self.log_weight)

    @np.errstate(all="ignore")
    def _lay(self, box, nodes):
        self.axes = [np.linspace(low, high, nodes) for low, high in box]
        logs = dict(zip(self.priors, np.meshgrid(*self.axes, indexing="ij", sparse=True), strict=True))
        self.values = self.truth | {key: np.exp(each) for key, each in logs.items()}
        multiplier, curves = self.multiplier, LOG_CURVES[self.name]
        plain = (self.values | {multiplier: 1.0} if multiplier else self.values).values()
        total = exposure = 0.0
        for time, failed, count in zip(self.sample.time, self.sample.status, self.sample.count, strict=True):
            density, survival = curves(time, *plain)
            if multiplier:
                total, exposure = total + count * failed * (density - survival), exposure - count * survival
            else:
                total = total + count * (density if failed else evaluated(survival))
        if multiplier:
            # Its axis is measured from its conditional mean, since the posterior is thin across that surface.
            shape, rate = self.priors[multiplier]
            logs[multiplier] = logs[multiplier] + np.log((self.sample.failures + shape) / (exposure + rate))
            self.values[multiplier] = np.exp(logs[multiplier])
            total = total + self.sample.failures * logs[multiplier] - self.values[multiplier] * exposure
        total = total + sum(a * logs[key] - b * self.values[key] for key, (a, b) in self.priors.items())
        total = np.where(np.isfinite(total), total, -np.inf)
        self.log_weight, self._logs = total - logsumexp(total), {}

    @np.errstate(all="ignore")
    def log_target(self, target):
        """`target` is a parameter's name, or ("survival" or "hazard", t)."""
        if target not in self._logs:
            if isinstance(target, str):
                found = np.log(self.values[target])
            else:
                density, survival = LOG_CURVES[self.name](target[1], *self.values.values())
                found = evaluated(survival) if target[0] == "survival" else density - evaluated(survival)
            self._logs[target] = np.broadcast_to(
                np.nan_to_num(found).clip(-1e200, 1e200), self.log_weight.shape
            )
        return self._logs[target]

    @np.errstate(all="ignore")
    def log_function(self, target, kind, constant):
        """The log of v^constant for the kind "power", and of exp(-constant v) for "linex"."""
        log_v = self.log_target(target)
        return constant * log_v if kind == "power" else -constant * np.exp(np.minimum(log_v, 400))

    def _diverges(self, function):
        heights = self.log_weight + function
        edges = [np.take(heights, [0, -1], axis).max() for axis in range(heights.ndim)]
        # An integrand that explodes may overflow before it reaches an edge.
        return max(edges) > heights.max() - 16 or heights.max() > heights.flat[self.log_weight.argmax()] + 300

    def _box_round(self, functions):
        mass = np.zeros(self.log_weight.shape, bool)
        for function in functions:
            heights = self.log_weight + function
            mass |= heights > heights.max() - 18
        used = [
            np.flatnonzero(np.moveaxis(mass, j, 0).reshape(len(axis), -1).any(axis=1))
            for j, axis in enumerate(self.axes)
        ]
        return [
            (axis[max(at[0] - 2, 0)], axis[min(at[-1] + 2, len(axis) - 1)])
            for axis, at in zip(self.axes, used, strict=True)
        ]

    def estimate(self, target, kind, constant):
        log_mean = logsumexp(self.log_weight + self.log_function(target, kind, constant))
        return np.exp(log_mean / constant) if kind == "power" else -log_mean / constant

    def sd(self, target):
        return np.sqrt(self.estimate(target, "power", 2) ** 2 - self.estimate(target, "power", 1) ** 2)

    def quantiles(self, target, probabilities):
        """A step would see the lattice, so it is smoothed, by a kernel whose bias is of the fourth order."""
        heavy = self.weight > 1e-13
        z, weight = self.log_target(target)[heavy], self.weight[heavy]
        if survival := target[0] == "survival":
            z = -np.log(-np.minimum(z, -1e-300))
        low, high = np.quantile(z, [0.16, 0.84], weights=weight, method="inverted_cdf")
        width = (high - low) / 2 * _SMOOTHING[len(self.axes)]

        def excess(q, p):
            t = np.clip((q - z) / width, -9, 9)
            return weight @ (ndtr(t) + t * np.exp(-t * t / 2) / np.sqrt(8 * np.pi)) - p

        found = []
        for p in probabilities:
            guess = np.quantile(z, p, weights=weight, method="inverted_cdf")
            found.append(newton(excess, guess, x1=guess + width / 10, args=(p,), tol=1e-4 * width))
        return np.exp(-np.exp(-np.array(found))) if survival else np.exp(found)
