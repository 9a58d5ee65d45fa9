# Effective draws a second of megpr and of rstan, on the lynx and hare posterior.
#   Rscript experiments/peers/sample_stan.R FOLDER MEGPR [SEEDS]
# FOLDER holds model.ode, the same model as lynx_hare.stan, and data.csv, with the columns t, hare and lynx.
# Both keep 4 x 1,000 draws, on all cores. Stan starts at the mode, since its chains disagree from random starts, and
# neither finding that nor compiling is charged to it. megpr's time is that of its whole process.
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) < 2) stop("Usage: Rscript sample_stan.R FOLDER MEGPR [SEEDS]")
files <- file.path(arguments[1], c("model.ode", "data.csv"))
seeds <- seq_len(if (length(arguments) > 2) as.integer(arguments[3]) else 1)
here <- dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE)))

megpr <- function(command, ...) jsonlite::fromJSON(system2(arguments[2], c(command, shQuote(files), "--json", ...), stdout = TRUE))

compiled <- function() {
  source <- file.path(here, "lynx_hare.stan")
  cache <- file.path(here, "..", "..", "artifacts", "lynx_hare.rds")
  if (!file.exists(cache) || file.mtime(cache) < file.mtime(source)) {
    dir.create(dirname(cache), showWarnings = FALSE)
    # Debian's BH package leaves Boost's headers to the system.
    boost <- if (nzchar(system.file("include", package = "BH"))) NULL else "/usr/include"
    saveRDS(rstan::stan_model(source, boost_lib = boost), cache)
  }
  readRDS(cache)
}

model <- compiled()
table <- read.csv(files[2])
mode <- lapply(megpr("fit")$parameters, `[[`, "estimate")

# Each returns the least bulk effective size and the greatest R-hat of any parameter.
with_stan <- function(metric) function(seed) {
  fit <- rstan::sampling(
    model, data = c(n = nrow(table), as.list(table)), init = rep(list(mode), 4), seed = seed, refresh = 0,
    cores = min(parallel::detectCores(), 4), control = list(metric = metric)
  )
  draws <- as.array(fit)[, , names(mode)]
  c(min(apply(draws, 3, posterior::ess_bulk)), max(apply(draws, 3, posterior::rhat)))
}
with_megpr <- function(seed) {
  posterior <- megpr("sample", "--draws", 4000, "--seed", seed)$posterior
  c(min(sapply(posterior, `[[`, "ess")), max(sapply(posterior, `[[`, "rhat")))
}

samplers <- list("megpr" = with_megpr, "rstan, its defaults" = with_stan("diag_e"), "rstan, dense metric" = with_stan("dense_e"))
cat("| Sampler | Least ESS | R-hat | CPU s | ESS per CPU s | Wall s | ESS per wall s |\n|---|---|---|---|---|---|---|\n")
for (name in names(samplers)) {
  runs <- sapply(seeds, function(seed) {
    time <- system.time({
      result <- samplers[[name]](seed)
    })
    c(result, sum(time[c("user.self", "sys.self", "user.child", "sys.child")]), time[["elapsed"]])
  })
  mean <- rowMeans(runs)
  cat(sprintf(
    "| %s | %.0f | %.3f | %.1f | %.0f | %.1f | %.0f |\n",
    name, mean[1], max(runs[2, ]), mean[3], mean[1] / mean[3], mean[4], mean[1] / mean[4]
  ))
}
