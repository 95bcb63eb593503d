"""From a model and a batch to estimates: the likelihood, posteriors, methods, losses and intervals."""
