# Fits a benchmark problem with deSolve's LSODA on a compiled model, inside minpack.lm's Levenberg-Marquardt.
# Usage: Rscript fit_desolve.R LIBRARY PROBLEM TABLES STARTS BUDGET LIMIT
# LIBRARY is models.c, compiled. The other arguments and the output are those of fit_scipy.py.
suppressPackageStartupMessages({
  library(deSolve)
  library(minpack.lm)
})

arguments <- commandArgs(trailingOnly = TRUE)
models <- dyn.load(arguments[1])
problem <- arguments[2]
tables <- as.matrix(read.csv(arguments[3]))
starts <- as.matrix(read.csv(arguments[4], header = FALSE))
budget <- as.numeric(arguments[5])
limit <- as.numeric(arguments[6])

count <- c(fitzhugh_nagumo = 3, protein_transduction = 6, van_der_pol = 1, lotka_volterra = 4, lorenz = 3)[[problem]]
parameters <- seq_len(count)
now <- function() as.numeric(Sys.time())

fit <- function(table, start, deadline) {
  times <- table[, 1]
  measured <- table[, -1, drop = FALSE]
  solve <- function(unknowns) {
    if (now() > deadline) stop("out of time")
    path <- try(silent = TRUE, lsoda(
      unknowns[-parameters], times, problem, c(unknowns[parameters], numeric(6 - count)),
      dllname = models[["name"]], initfunc = "set_parameters", rtol = 1e-8, atol = 1e-8
    ))
    solved <- is.matrix(path) && nrow(path) == length(times) && all(is.finite(path))
    if (solved) unclass(path)[, -1] else matrix(1e6, length(times), length(unknowns) - count)
  }

  # The differences for the Jacobian need steps well above the solver's error: epsfcn is the step squared.
  result <- nls.lm(
    start, lower = ifelse(seq_along(start) <= count, 0, -Inf),
    fn = function(unknowns) as.vector(solve(unknowns)[, seq_len(ncol(measured))] - measured),
    control = nls.lm.control(ftol = 1e-6, epsfcn = 1e-10, maxiter = 200)
  )
  c(result$par[parameters], solve(result$par))
}

end <- now() + budget
for (trial in seq_len(nrow(starts))) {
  began <- now()
  if (began > end) break
  table <- tables[tables[, 1] == trial, -1]
  numbers <- tryCatch(suppressWarnings(fit(table, unname(starts[trial, ]), began + limit)), error = function(fault) NULL)
  cat("\n", paste(c("fit", now() - began, numbers), collapse = ","), "\n", sep = "")
}
