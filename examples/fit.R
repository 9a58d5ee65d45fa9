# Fits from R and forecasts. Run it from the repository's root, with megpr on the PATH.
megpr <- function(...) {
  output <- system2("megpr", shQuote(c(...)), stdout = TRUE)
  if (!is.null(attr(output, "status"))) stop("The input was bad, or the fit did not converge.")
  output
}

fit <- jsonlite::fromJSON(megpr("fit", "examples/epidemic.ode", "examples/epidemic.csv", "--json", "--out", "epidemic-fit"))
for (name in names(fit$parameters)) {
  with(fit$parameters[[name]], cat(sprintf("%s = %.2f (%.2f to %.2f)\n", name, estimate, lower, upper)))
}

forecast <- read.csv(text = megpr("predict", "epidemic-fit", "--times", "30"), check.names = FALSE)
cat(sprintf("I(30) = %.0f\n", forecast$I))
