# Times one peer's path on a matrix that matrix.ts wrote, and prints the seconds. Reading the matrix is not timed.
# Rscript peers.R PEER FILE SETS SIZE FEATURES SPARSE FAMILY RATIO LAMBDA_MAX
args <- commandArgs(trailingOnly = TRUE)
peer <- args[1]
sets <- as.integer(args[3])
rows <- sets * as.integer(args[4])
features <- as.integer(args[5])
family <- args[7]
ratio <- as.numeric(args[8])
lambdas <- as.numeric(args[9]) * ratio^(0:99 / 99)
suppressMessages(library(peer, character.only = TRUE))

input <- file(args[2], "rb")
outcomes <- sapply(c("case", "amount", "count", "time", "event"), function(name) readBin(input, "double", rows), simplify = FALSE)
if (args[6] == "true") {
  lengths <- readBin(input, "integer", features)
  x <- Matrix::sparseMatrix(i = readBin(input, "integer", sum(lengths)) + 1L, p = c(0L, cumsum(lengths)), x = 1, dims = c(rows, features))
} else {
  x <- matrix(readBin(input, "double", rows * features), rows)
}
close(input)
set <- rep(seq_len(sets), each = rows / sets)

paths <- list(
  glmnet = function() {
    y <- switch(family, gaussian = outcomes$amount, poisson = outcomes$count, cox = cbind(time = outcomes$time, status = outcomes$event), outcomes$case)
    glmnet.control(fdev = 0, devmax = 1)
    glmnet(x, y, family = if (family == "clogit") "binomial" else family, standardize = FALSE, lambda.min.ratio = ratio)
  },
  clogitL1 = function() clogitL1(x, outcomes$case, set, numLambda = 100, minLambdaRatio = ratio),
  # With one case a set, Cox's likelihood within strata is the conditional one.
  adelie = function() grpnet(x, glm.cox(stop = rep(1, rows), status = outcomes$case, strata = set), lambda = lambdas / rows, standardize = FALSE, early_exit = FALSE),
  Cyclops = function() {
    data <- createCyclopsData(outcomes$case ~ strata(set), sx = x, modelType = "clr")
    for (lambda in lambdas) fitCyclopsModel(data, createPrior("laplace", variance = 2 / lambda^2))
  }
)
invisible(gc())
cat(system.time(paths[[peer]]())[["elapsed"]])
