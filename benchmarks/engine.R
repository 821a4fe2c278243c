# Measures mgcv's CPU time on a ready-made design, for engine.py.
# Arguments: a folder with design.csv and penalties.csv, and the number of repeats.
suppressPackageStartupMessages(library(mgcv))
arguments <- commandArgs(TRUE)
read <- function(name) unname(as.matrix(read.csv(file.path(arguments[1], name), header = FALSE)))
table <- read("design.csv")
diagonals <- read("penalties.csv")
free <- colSums(diagonals) == 0 # bam fails on a penalised block that holds unpenalised columns
data <- list(y = table[, 1], X = table[, -1][, free], Z = table[, -1][, !free])
penalties <- list(Z = apply(diagonals[, !free], 1, diag, simplify = FALSE))

fastest <- function(fitter, method) {
  fit <- function() fitter(y ~ X + Z, binomial(), data, paraPen = penalties, method = method)
  once <- function() sum(system.time(fit())[c("user.self", "sys.self")])
  min(replicate(as.integer(arguments[2]), once()))
}
cat(fastest(gam, "REML"), fastest(bam, "fREML"))
