# Writes this folder's tables: simulated inputs, and the z-values that limma and edgeR give for them.
# Run it here, with Rscript. The stored ones are from limma 3.54 and edgeR 3.40.
# From limma 3.62 on, eBayes needs legacy = TRUE to give these values where genes have gaps.
suppressMessages(library(edgeR))
set.seed(1)
n <- 120
sheet <- data.frame(
  group = rep(c("control", "treated"), each = 6), subject = rep(paste0("p", 1:6), 2),
  age = round(rnorm(12, 50, 10), 1), batch = sample(rep(c("a", "b", "c"), 4)), row.names = paste0("s", 1:12)
)
ids <- list(paste0("g", 1:n), rownames(sheet))
shift <- outer(rep(c(2, -2, 0), c(10, 10, n - 20)), sheet$group == "treated")
logs <- matrix(round(8 + shift + rnorm(n * 12) * exp(rnorm(n, -0.5, 0.5)), 3), n, dimnames = ids)
gapped <- logs
gapped[sample(n * 12, 90)] <- NA
means <- outer(exp(rnorm(n, 4, 2)), runif(12, 0.5, 2)) * 2^shift
counts <- matrix(rnbinom(n * 12, mu = means, size = rep(1 / rlnorm(n, -2.5, 0.7), 12)), n, dimnames = ids)

z <- function(values, formula, samples = 1:12, ...) {
  fit <- eBayes(suppressWarnings(lmFit(values[, samples], model.matrix(formula, sheet[samples, ]))), ...)
  zscoreT(fit$t[, "grouptreated"], fit$df.total)[ids[[1]]]
}
reads <- DGEList(counts, group = sheet$group)
reads <- calcNormFactors(reads[filterByExpr(reads), , keep.lib.sizes = FALSE])
expected <- data.frame(
  plain = z(logs, ~group), covariates = z(logs, ~ group + age + batch), paired = z(logs, ~ group + subject),
  unbalanced = z(logs, ~group, c(1:2, 7:12)), gaps = z(gapped, ~ group + age),
  paired_gaps = z(gapped, ~ group + subject), counts = z(cpm(reads, log = TRUE), ~group, trend = TRUE),
  row.names = ids[[1]]
)

# Three groups, a slope, and replicates that are averaged within each mouse. These have their effects too.
sheet$dose <- factor(rep(c("none", "low", "high"), c(5, 3, 4)), c("none", "low", "high"))
sheet$mouse <- paste0("m", c(1, 1, 1, 2, 2, 3, 4, 4, 5, 5, 6, 6))
effects <- data.frame(row.names = ids[[1]])
add <- function(case, coefficient, values, formula, rows = sheet) {
  fit <- eBayes(suppressWarnings(lmFit(values, model.matrix(formula, droplevels(rows)))))
  expected[[case]] <<- zscoreT(fit$t[, coefficient], fit$df.total)
  effects[[case]] <<- fit$coefficients[, coefficient]
}
for (level in c("low", "high")) {
  add(level, paste0("dose", level), logs, ~dose)
  add(paste0(level, "_gaps"), paste0("dose", level), gapped, ~ dose + age)
}
add("high_alone", "dosehigh", logs[, sheet$dose != "low"], ~dose, sheet[sheet$dose != "low", ])
add("slope", "age", logs, ~ age + group)
add("mice", "grouptreated", avearrays(logs, sheet$mouse), ~group, sheet[!duplicated(sheet$mouse), ])

write.csv(round(effects, 8), "effects.csv", quote = FALSE)
for (name in c("sheet", "logs", "gapped", "counts")) write.csv(get(name), paste0(name, ".csv"), quote = FALSE)
write.csv(round(expected, 8), "expected.csv", quote = FALSE)
