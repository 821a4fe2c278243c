# Writes mgcv.json from the problems on standard input. Run it with `python -m tests.model.mgcv_cases`.
suppressPackageStartupMessages(library(mgcv))
problems <- jsonlite::fromJSON(file("stdin"))
control <- gam.control(epsilon = 1e-12, scale.est = "pearson")

# ocat picks its cut points by REML even at a fixed sp, so there it is given their steps.
fit <- function(p, sp, steps = NULL) {
  family <- switch(p$family,
    gaussian = gaussian(), binomial = binomial(), poisson = poisson(), gamma = Gamma("log"),
    ordered = ocat(theta = steps, R = 4)
  )
  data <- list(y = p$y + (p$family == "ordered"), X = p$X, w = p$weights, o = p$offset)
  penalties <- lapply(seq_len(nrow(p$G)), function(k) diag(p$G[k, ]))
  model <- gam(y ~ X + offset(o), family, data, weights = w, method = "REML", control = control,
               paraPen = list(X = c(penalties, list(sp = sp))))
  first <- 1:40
  list(
    coefficients = unname(coef(model)), errors = unname(sqrt(diag(model$Vp))), edf = sum(model$edf),
    dispersion = model$sig2, eta = unname(model$linear.predictors[first]),
    cuts = if (p$family == "ordered") model$family$getTheta(TRUE)
  )
}

results <- lapply(problems, function(p) {
  list(fixed = fit(p, p$smoothing, p$steps), reml = fit(p, rep(-1, nrow(p$G))))
})
results$mgcv <- as.character(packageVersion("mgcv"))
jsonlite::write_json(results, commandArgs(TRUE)[1], digits = I(10), auto_unbox = TRUE, null = "null", pretty = TRUE)
