# The peers in R, written as a competent user would: log parameters, log densities, optim's Hessian.
#
#   Rscript peers.R JOB SAMPLES N
#
# SAMPLES holds one type II censored sample of N units to a row. The output is the processor seconds
# for one sample, then a row of answers for each.

arguments <- commandArgs(trailingOnly = TRUE)
samples <- as.matrix(read.csv(arguments[2], header = FALSE))
n <- as.integer(arguments[3])
r <- ncol(samples)
z <- qnorm(0.975)
set.seed(1)
options(warn = -1) # line searches try values where densities are NaN

weibull_likelihood <- function(u, x) {
  shape <- exp(u[1])
  scale <- exp(u[2])
  sum(dweibull(x, shape, scale, log = TRUE)) - (n - r) * (x[r] / scale)^shape
}

oge_likelihood <- function(u, x) {
  p <- exp(u)
  log_x <- log(x)
  w <- p[2] * exp(-p[1] * log_x)
  e <- expm1(w)
  r * sum(u) - (p[1] + 1) * sum(log_x) + sum(w - 2 * log(e) - p[3] / e) - (n - r) * p[3] / e[r]
}

bie_likelihood <- function(u, x) {
  p <- exp(u)
  w <- p[3] / x
  r * (u[3] - lbeta(p[1], p[2])) + sum((p[2] - 1) * log1p(-exp(-w)) - p[1] * w - 2 * log(x)) +
    (n - r) * pbeta(exp(-w[r]), p[1], p[2], lower.tail = FALSE, log.p = TRUE)
}

maximize <- function(likelihood, start, x) {
  optim(start, likelihood, x = x, method = "BFGS", hessian = TRUE, control = list(fnscale = -1))
}

highest <- function(likelihood, x) {
  tryCatch(maximize(likelihood, c(0, 0, 0), x)$par, error = function(e) rep(NA, 3))
}

wald <- function(estimate, log_covariance) {
  margin <- z * estimate * sqrt(diag(log_covariance))
  c(estimate, estimate - margin, estimate + margin)
}

# A random walk shaped by the curvature at the mode, under gamma(shape, rate) priors.
metropolis <- function(likelihood, start, x, shape, rate) {
  posterior <- function(u, x) likelihood(u, x) + sum(shape * u - rate * exp(u))
  mode <- maximize(posterior, start, x)
  steps <- 11000
  moves <- matrix(rnorm(steps * length(start)), steps) %*% chol(solve(-mode$hessian)) * 2.38 / sqrt(length(start))
  limits <- log(runif(steps))
  u <- mode$par
  height <- mode$value
  chain <- matrix(0, steps, length(start))
  for (i in seq_len(steps)) {
    proposal <- u + moves[i, ]
    proposed <- posterior(proposal, x)
    if (is.finite(proposed) && limits[i] < proposed - height) {
      u <- proposal
      height <- proposed
    }
    chain[i, ] <- u
  }
  exp(chain[-(1:1000), ])
}

# Seven losses and an equal-tailed interval, for both parameters, S(1) and h(1).
weibull_answers <- function(draws) {
  hazard <- draws[, 2]^-draws[, 1]
  c(apply(cbind(draws, exp(-hazard), draws[, 1] * hazard), 2, function(v) {
    c(
      mean(v), log(mean(exp(v))), -log(mean(exp(-v))), -log(mean(exp(-2 * v))) / 2, 1 / mean(1 / v),
      mean(v^-2)^-0.5, sqrt(mean(v^2)), quantile(v, c(0.025, 0.975), names = FALSE)
    )
  }))
}

JAGS_MODEL <- "model {
  for (i in 1:r) { x[i] ~ dweib(shape, rate) }
  zero ~ dpois((n - r) * rate * pow(x[r], shape))
  rate <- pow(scale, -shape)
  shape ~ dgamma(3, 2)
  scale ~ dgamma(3, 2)
}"

chains <- list()
sampled <- function(draws) {
  chains[[length(chains) + 1]] <<- draws
  draws
}

jobs <- list(
  optim = function(x) {
    sort(rweibull(n, 1.5, 2))[1:r] # a study would draw its sample too
    fit <- maximize(weibull_likelihood, c(0, log(mean(x))), x)
    wald(exp(fit$par), solve(-fit$hessian))
  },
  survreg = function(x) {
    sort(rweibull(n, 1.5, 2))[1:r]
    fit <- survival::survreg(survival::Surv(c(x, x[r]), c(rep(1, r), 0)) ~ 1, weights = c(rep(1, r), n - r))
    wald(c(1 / fit$scale, exp(coef(fit))), fit$var[2:1, 2:1])
  },
  oge_optim = function(x) highest(oge_likelihood, x),
  bie_optim = function(x) highest(bie_likelihood, x),
  metropolis = function(x) weibull_answers(sampled(metropolis(weibull_likelihood, c(0, log(mean(x))), x, 3, 2))),
  oge_metropolis = function(x) colMeans(metropolis(oge_likelihood, c(0, 0, 0), x, 3, 3)),
  jags = function(x) {
    start <- list(shape = 1, scale = mean(x), .RNG.name = "base::Mersenne-Twister", .RNG.seed = sample.int(1e6, 1))
    data <- list(x = x, r = r, n = n, zero = 0)
    model <- rjags::jags.model(textConnection(JAGS_MODEL), data, start, n.adapt = 1000, quiet = TRUE)
    draws <- rjags::coda.samples(model, c("shape", "scale"), 10000, progress.bar = "none")[[1]]
    weibull_answers(sampled(as.matrix(draws)[, c("shape", "scale")]))
  }
)

job <- jobs[[arguments[1]]]
for (i in 1:2) job(unname(samples[1, ])) # loads packages and compiles
chains <- list()
seconds <- system.time(answers <- lapply(seq_len(nrow(samples)), function(i) job(unname(samples[i, ]))))
answers <- do.call(rbind, answers)
if (length(chains)) answers <- cbind(answers, sapply(chains, function(draws) min(coda::effectiveSize(log(draws)))))
cat(sum(seconds[1:2]) / nrow(samples), "\n")
write.table(answers, row.names = FALSE, col.names = FALSE, na = "nan")
