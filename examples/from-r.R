# A cross-validated fit of an R data frame:  Rscript examples/from-r.R
# Needs the package nanoparquet, and the clogitnet command on the PATH.

# The coefficients at the one-standard-error lambda. A fault in the data or the options is a clogitnet_input_error.
cross_validate <- function(frame, ...) {
  folder <- tempfile("clogitnet")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  at <- function(...) file.path(folder, ...)
  nanoparquet::write_parquet(frame, at("data.parquet"))

  # system2 goes through a shell, so each word is quoted.
  words <- shQuote(c("cv", at("data.parquet"), ..., "--out", at("result"), "--quiet"))
  status <- system2("clogitnet", words, stderr = at("messages"))
  messages <- readLines(at("messages"), encoding = "UTF-8")
  if (status != 0) {
    stop(errorCondition(paste(messages, collapse = "\n"), class = if (status == 2) "clogitnet_input_error"))
  }
  for (line in messages) warning(line, call. = FALSE)

  read <- function(name) as.data.frame(nanoparquet::read_parquet(at("result", name)))
  chosen <- subset(read("cv.parquet"), is_1se)
  coefficients <- read("coefficients.parquet")
  # A relaxed fit has rows for each gamma.
  keys <- intersect(c("step", "gamma"), names(coefficients))
  merge(coefficients, chosen[keys])[c("feature", "coefficient")]
}

# Each set has one case. The true odds ratios are 2 for dose, 3 for smoking, and 1 for noise.
set.seed(1)
rows <- 4000
study <- data.frame(
  set = rep(seq_len(rows / 4), each = 4),
  dose = rnorm(rows),
  smoker = factor(sample(c("no", "yes"), rows, replace = TRUE)),
  noise = rnorm(rows)
)
risk <- with(study, log(2) * dose + log(3) * (smoker == "yes") - log(rexp(rows)))
study$case <- risk == ave(risk, study$set, FUN = max)

found <- cross_validate(study, "--set", "set", "--outcome", "case", "--unpenalized", "dose")
print(transform(found, odds_ratio = exp(coefficient)), row.names = FALSE)
tryCatch(
  cross_validate(study, "--set", "set", "--outcome", "cases"),
  clogitnet_input_error = function(error) cat(conditionMessage(error), "\n")
)
