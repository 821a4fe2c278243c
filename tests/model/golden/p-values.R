# Writes p-values.json from the problems on standard input. Run it with `python -m tests.model.mgcv_cases`.
suppressPackageStartupMessages(library(mgcv))
problems <- jsonlite::fromJSON(file("stdin"))

# summary.gam tests only smooth terms, so a design and its penalties are wrapped as one. Its variable is the row number.
smooth.construct.given.smooth.spec <- function(object, data, knots) {
  G <- object$xt$G
  object$X <- scale(object$xt$X[data[[object$term]], ], scale = FALSE)
  object$S <- lapply(seq_len(nrow(G)), function(k) diag(G[k, ]))
  object$rank <- rowSums(G > 0)
  object$null.space.dim <- sum(colSums(G) == 0)
  object$bs.dim <- object$df <- ncol(G)
  object$C <- matrix(0, 0, ncol(G)) # the columns are centred, and need no constraint
  structure(object, class = "given.smooth")
}

results <- lapply(problems, function(p) {
  data <- list(y = p$y, a = seq_along(p$y), b = seq_along(p$y))
  model <- gam(y ~ s(a, bs = "given", xt = p$curve) + s(b, bs = "given", xt = p$surface), p$family, data, method = "REML")
  unname(summary(model)$s.pv)
})
results$mgcv <- as.character(packageVersion("mgcv"))
jsonlite::write_json(results, commandArgs(TRUE)[1], digits = I(6), auto_unbox = TRUE, pretty = TRUE)
