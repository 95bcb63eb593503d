"""The maximum a posteriori estimate: every target at the mode of the natural parameters' density."""

import numpy as np

from estimators.inference import prediction
from estimators.inference.estimates import Estimates, Estimator, Status, first_failure, point, status_where
from estimators.inference.methods.from_posterior import FromPosterior, data_argument
from estimators.inference.methods.method import Job, Question
from estimators.inference.posteriors.laplace import highest_mode
from estimators.language.components import component
from estimators.models.symmetry import symmetries


@component("posterior_mode", "map", "maximum_a_posteriori")
class PosteriorMode(FromPosterior):
    """The highest point of the posterior density of the parameters. It takes no loss."""

    on: str = data_argument()

    def cells(self, question: Question) -> list[tuple[Estimator, str]]:
        return [(Estimator(self.label), target.label) for target in question.targets]

    def apply(self, job: Job) -> Estimates:
        """Mirror images under equal priors are equally high. The one beside the MLE is then taken."""
        model, points, statuses = job.question.model, [], []
        for replicates in self.shared_slices(job):
            posterior = self.posterior(job, replicates)
            coordinates = posterior.coordinates
            anchor = coordinates.from_working(job.maximum.point[:, replicates]) if symmetries(model) else None
            mode, status = highest_mode(posterior, anchor)
            points.append(np.array(coordinates.all_working(mode)))
            statuses.append(
                first_failure(status_where(self.strays(job, posterior), Status.UNDEFINED), status)
            )
        working, status, estimates = self.joined(job, points), self.joined(job, statuses), Estimates()
        for target in job.question.targets:
            if target in job.fixed:
                found = job.mle(target)._replace(se=None)
            elif target.is_random:
                found = prediction.plug_in(target, model, job.batch, working, status, 0.5)
            else:
                found = point(target.back_transform(model.transformed(target, working)), status)
            estimates.cells[Estimator(self.label), target.label] = found
        self.advise(job, estimates)
        return estimates
