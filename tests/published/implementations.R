# Published R code, each in the form that `certify` calls. See review.py.

bh <- function(p, q) p.adjust(p, "BH") <= q
by <- function(p, q) p.adjust(p, "BY") <= q
holm <- function(p, q) p.adjust(p, "holm") <= q
hochberg <- function(p, q) p.adjust(p, "hochberg") <= q

qvalue <- function(p, q) qvalue::qvalue(p, fdr.level = q, lfdr.out = FALSE)$significant

empirical_pvalues <- function(z, draws, q) bh(qvalue::empPvals(z[, 1], draws[, 1]), q)

storey_taylor_siegmund <- function(p, q) mutoss::adaptiveSTS(p, q, silent = TRUE)$rejected

# By default IHW is BH below 3,000 rows. With four bins it learns weights from fewer.
ihw <- function(p, x, q) IHW::rejected_hypotheses(IHW::ihw(p, x, q, nbins = 4, lambdas = Inf, seed = NULL))

fdrtool <- function(z, q) fdrtool::fdrtool(z[, 1], plot = FALSE, verbose = FALSE)$qval <= q
