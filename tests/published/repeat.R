# Each failure of R code in review.py, shown again without nrfdr:  Rscript tests/published/repeat.R

set.seed(1)

# `reject` makes one data set whose first n0 rows are null, and returns the mask. An error rejects nothing.
show <- function(name, n0, runs, reject) {
  fdp <- replicate(runs, {
    rejected <- tryCatch(reject(), error = function(condition) FALSE)
    sum(head(rejected, n0)) / max(sum(rejected), 1)
  })
  cat(sprintf("%s: FDR %.4f +- %.4f\n", name, mean(fdp), sd(fdp) / sqrt(runs)))
}

show("qvalue, 80 uniform nulls and 20 signals", 80, 10000, function() {
  qvalue::qvalue(c(runif(80), pnorm(-rnorm(20, 3.5))), fdr.level = 0.1, lfdr.out = FALSE)$significant
})

show("empPvals and BH, 2 normal nulls and 20 draws", 2, 10000, function() {
  p.adjust(qvalue::empPvals(rnorm(2), rnorm(20)), "BH") <= 0.1
})

show("adaptiveSTS, 3 uniform nulls", 3, 30000, function() {
  mutoss::adaptiveSTS(runif(3), 0.1, silent = TRUE)$rejected
})
