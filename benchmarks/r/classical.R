# The classical estimators of a Weibull in R, as a competent user would write them: log parameters, a start
# from the moments of log time, and whatever does not depend on the parameters computed once.
#
#   Rscript classical.R JOB SAMPLES N
#
# SAMPLES holds one sorted, complete sample of N units to a row. The output is the processor seconds for one
# sample, then a row of answers for each.

arguments <- commandArgs(trailingOnly = TRUE)
samples <- as.matrix(read.csv(arguments[2], header = FALSE))
n <- as.integer(arguments[3])
set.seed(1)
options(warn = -1) # line searches try values where densities are NaN

i <- seq_len(n)
p <- i / (n + 1)
middle <- (2 * i - 1) / (2 * n)
weights <- (n + 2) / (p * (1 - p))
cdf <- function(u, x, ...) pweibull(x, exp(u[1]), exp(u[2]), ...)
log_survival <- function(u, x) cdf(u, x, lower.tail = FALSE, log.p = TRUE)

objectives <- list(
  mle = function(u, x) -sum(dweibull(x, exp(u[1]), exp(u[2]), log = TRUE)),
  mps = function(u, x) -sum(log(diff(c(0, cdf(u, x), 1)))),
  least_squares = function(u, x) sum((cdf(u, x) - p)^2),
  weighted_least_squares = function(u, x) sum(weights * (cdf(u, x) - p)^2),
  cramer_von_mises = function(u, x) sum((cdf(u, x) - middle)^2),
  anderson_darling = function(u, x) {
    fitted <- cdf(u, x)
    -2 * sum(middle * log(fitted) + (1 - middle) * log1p(-fitted))
  },
  rad = function(u, x) {
    logs <- log_survival(u, x)
    2 * sum(exp(logs) - (1 - middle) * logs)
  },
  lad = function(u, x) {
    fitted <- cdf(u, x)
    2 * sum(fitted - middle * log(fitted))
  },
  percentile = function(u, x) sum((x - qweibull(p, exp(u[1]), exp(u[2])))^2)
)

first_guess <- function(x) {
  shape <- 1.28 / sd(log(x))
  c(log(shape), mean(log(x)) + 0.577 / shape)
}

# The estimates and their standard errors.
likeliest <- function(x, start) {
  fit <- optim(start, objectives$mle, x = x, method = "BFGS", hessian = TRUE)
  exp(fit$par) * cbind(1, sqrt(diag(solve(fit$hessian))))
}

# Percentile and studentised intervals for both parameters, from 1,000 refits.
bootstrap <- function(x) {
  fit <- likeliest(x, first_guess(x))
  refits <- replicate(1000, likeliest(rweibull(n, fit[1, 1], fit[2, 1]), log(fit[, 1])))
  ends <- function(values) apply(values, 1, quantile, c(0.025, 0.975), type = 6)
  t <- ends((refits[, 1, ] - fit[, 1]) / refits[, 2, ])
  c(ends(refits[, 1, ]), rep(fit[, 1], each = 2) - rep(fit[, 2], each = 2) * t[2:1, ])
}

minimise <- function(x) {
  rweibull(n, 1.5, 2) # a study would draw its sample too
  hessian <- arguments[1] == "mps" # which has standard errors
  exp(optim(first_guess(x), objectives[[arguments[1]]], x = x, method = "BFGS", hessian = hessian)$par)
}

job <- if (arguments[1] == "bootstrap") bootstrap else minimise
for (k in 1:2) job(unname(samples[1, ])) # compiles
seconds <- system.time(answers <- lapply(seq_len(nrow(samples)), function(k) job(unname(samples[k, ]))))
cat(sum(seconds[1:2]) / nrow(samples), "\n")
write.table(do.call(rbind, answers), row.names = FALSE, col.names = FALSE, na = "nan")
