# Times glmnet's path on a matrix that matrix.ts wrote, and prints the seconds. Reading the matrix is not timed.
# Rscript peers.R FILE ROWS FEATURES SPARSE OUTCOMES FAMILY [RATIO]
# With RATIO the path has 100 steps down to it, unstandardised. Without, every option is at its default.
args <- commandArgs(trailingOnly = TRUE)
rows <- as.integer(args[2])
features <- as.integer(args[3])
family <- args[6]
suppressMessages(library(glmnet))

input <- file(args[1], "rb")
outcomes <- sapply(strsplit(args[5], ",")[[1]], function(name) readBin(input, "double", rows), simplify = FALSE)
if (args[4] == "true") {
  lengths <- readBin(input, "integer", features)
  x <- Matrix::sparseMatrix(i = readBin(input, "integer", sum(lengths)) + 1L, p = c(0L, cumsum(lengths)), x = 1, dims = c(rows, features))
} else {
  x <- matrix(readBin(input, "double", rows * features), rows)
}
close(input)
y <- switch(family, gaussian = outcomes$amount, poisson = outcomes$count, cox = cbind(time = outcomes$time, status = outcomes$event), outcomes$case)

path <- function() {
  if (length(args) < 7) return(glmnet(x, y, family = family))
  glmnet.control(fdev = 0, devmax = 1)
  glmnet(x, y, family = family, standardize = FALSE, lambda.min.ratio = as.numeric(args[7]))
}
invisible(gc())
cat(system.time(path())[["elapsed"]])
