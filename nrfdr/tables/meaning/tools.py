"""What each tool writes. `tool_format.py` explains the notation."""

from nrfdr.tables.meaning.tool_format import Form, Tool

_PLINK_TESTS = "TEST, ADD, DOM, REC, HET"
_GENE_AND_VARIANT = "phenotype_id / gene_id, variant_id"
_BEST_VARIANT = "num_var, beta_shape1, beta_shape2, true_df, pval_true_df, pval_perm, qval"
_PAIR = "tss_distance, start_distance, af, maf, pval_nominal_threshold, min_pval_nominal"
# Each gene's row shows its best variant, whose nominal p-value and slope were selected.
_BEST = Form("pval_beta / pval_perm", beside="num_var", key="phenotype_id / gene_id")
_PERMUTED = (
    "gene_id num_var beta_shape1 beta_shape2 true_df pval_true_df variant_id tss_distance ma_samples "
    "ma_count maf ref_factor pval_nominal slope slope_se pval_perm pval_beta"
)
_NOMINAL = Form("pval_nominal", sign="slope", se="slope_se")

TOOLS = [
    Tool(
        "DESeq2",
        "https://bioconductor.org/packages/release/bioc/vignettes/DESeq2/inst/doc/DESeq2.html",
        [Form("pvalue", sign="log2FoldChange", se="lfcSE", check="stat")],
        header="log2FoldChange",
        others="baseMean, padj, weighted_pvalue",
        loose=True,
        strict_effects=True,
        unnamed=["gene_id baseMean log2FoldChange lfcSE stat pvalue padj"],  # As Galaxy saves it.
    ),
    Tool(
        "limma",
        "https://bioconductor.org/packages/limma",
        [
            Form("P.Value", beside="logFC", sign="logFC", check="t"),
            Form("P.value*", beside="Coef*, AveExpr / A", sign="Coef*", check="t*"),  # write.fit
            Form("P.Value", beside="F, AveExpr"),
        ],
        others="adj.P.Val, B, CI.L, CI.R, F.p.value",
        loose=True,
        strict_effects=True,
        whole_table="topTable(number = Inf)",
    ),
    Tool(
        "edgeR",
        "https://bioconductor.org/packages/edgeR",
        [Form("PValue", beside="logFC", sign="logFC"), Form("PValue", beside="logCPM")],
        others="F, LR, FDR, unshrunk.logFC",
        strict_effects=True,
        whole_table="topTags(n = Inf)",
    ),
    Tool(
        "sleuth",
        "https://pachterlab.github.io/sleuth/docs/sleuth_results.html",
        [Form("pval", sign="b", se="se_b")],
        header="target_id, qval",
        others="test_stat, rss, degrees_free, mean_obs, num_aggregated_transcripts",
        key="target_id",
    ),
    Tool(
        "Cuffdiff",
        "https://cole-trapnell-lab.github.io/cufflinks/cuffdiff/",
        [Form("p_value", sign="log2(fold_change) / ln(fold_change)")],
        header="test_id, status",
        others="gene_id, gene, locus, value_1, value_2, test_stat, sqrt(JS), q_value, significant",
        key="test_id",
        status="status, OK",
        by="sample_1, sample_2",
    ),
    Tool(
        "Seurat",
        "https://search.r-project.org/CRAN/refmans/Seurat/html/FindAllMarkers.html",
        [Form("p_val", sign="avg_log2FC / avg_logFC / avg_diff")],
        header="pct.1, pct.2",
        others="p_val_adj",
        key="gene",
        by="cluster",
        whole_table="logfc.threshold = 0, only.pos = FALSE and, in FindAllMarkers, return.thresh = 1.1",
    ),
    Tool(
        "scanpy",
        "https://scanpy.readthedocs.io/en/stable/generated/scanpy.get.rank_genes_groups_df.html",
        [Form("pvals", sign="scores / logfoldchanges")],
        header="names, scores / logfoldchanges",
        others="pvals_adj, pct_nz_group, pct_nz_reference",
        key="names",
        by="group",
        whole_table="no n_genes, pval_cutoff, log2fc_min or log2fc_max",
    ),
    Tool(
        "PLINK 1.9",
        "https://www.cog-genomics.org/plink/1.9/formats",
        [Form("P", sign="BETA / OR", se="SE", check="STAT / T")],
        header="CHR, SNP, NMISS / F_A / UNAFF",
        others="BP, F_U, CHISQ, R2, L95, U95",
        key="SNP",
        alleles="A1, A2",
        tests=_PLINK_TESTS,
    ),
    Tool(
        "PLINK 2",
        "https://www.cog-genomics.org/plink/2.0/formats#glm",
        [
            Form("Z_STAT", "z"),
            Form("P", sign="BETA / OR", se="SE / LOG(OR)_SE"),
            Form("LOG10_P / NEG_LOG10_P", "log10p", sign="BETA / OR", se="SE / LOG(OR)_SE"),
        ],
        header="ID, A1, OBS_CT / TEST",
        others="CHROM, POS, REF, ALT, T_STAT, T_OR_F_STAT, Z_OR_F_STAT, L95, U95, ERRCODE",
        key="ID",
        alleles="A1, OMITTED / AX",
        tests=_PLINK_TESTS,
    ),
    Tool(
        "REGENIE",
        "https://rgcgithub.github.io/regenie/options/#output",
        [Form("LOG10P*", "log10p", sign="BETA*", se="SE*")],
        header="ID, ALLELE0, ALLELE1",
        others="CHROM, GENPOS, A1FREQ, INFO, N, CHISQ*, EXTRA, P / PVAL",
        key="ID",
        alleles="ALLELE1, ALLELE0",
        tests="TEST, ADD, DOM, REC",
    ),
    Tool(
        "SAIGE",
        "https://saigegit.github.io/SAIGE-doc/docs/single_step2.html",
        [
            Form(
                "p.value",
                beside="Allele2, AF_Allele2 / AC_Allele2 / Tstat / p.value.NA",
                sign="BETA",
                se="SE",
            ),
            Form("Pvalue", beside="Pvalue_SKAT", key="Region / Gene"),
        ],
        others="CHR, POS, var, p.value_c*, p.value.NA_c*, Is.SPA*, Pvalue_Burden*, Pvalue_SKAT_c*",
        tests="Group, Cauchy",
        key="rsid / MarkerID / SNPID",
        alleles="Allele2, Allele1",
    ),
    Tool(
        "BOLT-LMM",
        "https://alkesgroup.broadinstitute.org/BOLT-LMM/BOLT-LMM_manual.html",
        [Form("P_BOLT_LMM / P_BOLT_LMM_INF / P_LINREG", sign="BETA", se="SE")],
        others="CHR, BP, GENPOS, A1FREQ, F_MISS, INFO, CHISQ*",
        key="SNP",
        alleles="ALLELE1, ALLELE0",
    ),
    Tool(
        "METAL",
        "https://genome.sph.umich.edu/wiki/METAL_Documentation",
        [
            Form("Zscore", "z"),
            Form("P-value / P", sign="Effect", se="StdErr"),
            Form("log(P)", "log10p", sign="Effect", se="StdErr"),
        ],
        header="Allele1, Allele2, Direction / StdErr / Weight",
        others="Freq1, FreqSE, MinFreq, MaxFreq, HetISq, HetChiSq, HetDf, HetPVal, logHetP",
        key="MarkerName",
        alleles="Allele1, Allele2",
    ),
    Tool(
        "GWAS-SSF",
        "https://github.com/EBISPOT/gwas-summary-statistics-standard",
        [
            Form("z_score / z", "z"),
            Form(
                "neg_log_10_p_value", "log10p", sign="beta / odds_ratio / hazard_ratio", se="standard_error"
            ),
            Form("p_value", sign="beta / odds_ratio / hazard_ratio", se="standard_error"),
        ],
        header="chromosome, base_pair_location, effect_allele, other_allele",
        others="effect_allele_frequency, ci_upper, ci_lower, variant_id, n, hm_*",
        key="rsid / variant_id",
        alleles="effect_allele, other_allele",
    ),
    Tool(
        "LDSC",
        "https://github.com/bulik/ldsc/wiki/Summary-Statistics-File-Format",
        [Form("Z", "z")],
        header="SNP, A1, A2, N",
        key="SNP",
        alleles="A1, A2",
    ),
    Tool(
        "MAGMA",
        "https://cncr.nl/research/magma/",
        [
            Form("P / P_MULTI / P_JOINT", beside="NSNPS", one_sided=True),
            Form("P", beside="NGENES", one_sided=True, key="FULL_NAME / VARIABLE / SET"),
        ],
        others="NPARAM, ZSTAT, P_SNPWISE*, P_LINREG, PERMP, BETA, BETA_STD, SE",
        key="GENE",
    ),
    Tool(
        "tensorQTL",
        "https://github.com/broadinstitute/tensorqtl/blob/master/docs/outputs.md",
        [
            _BEST,
            Form("pval_emt", key="phenotype_id"),
            Form("pval_gi", sign="b_gi", se="b_gi_se"),
            _NOMINAL,
            Form("pval", sign="b", se="b_se"),
        ],
        header="phenotype_id, variant_id",
        others=f"{_PAIR}, {_BEST_VARIANT}, pval_g, pval_i",
        key=_GENE_AND_VARIANT,
        whole_table="the cis_nominal or cis mode",
    ),
    Tool(
        "FastQTL",
        "http://fastqtl.sourceforge.net/pages/cis_permutation.html",
        [_BEST, _NOMINAL],
        header="gene_id, variant_id",
        others=f"{_PAIR}, {_BEST_VARIANT}",
        key=_GENE_AND_VARIANT,
        whole_table="no --threshold",
        unnamed=[
            "gene_id variant_id tss_distance pval_nominal",
            "gene_id variant_id tss_distance pval_nominal slope",
            "gene_id variant_id tss_distance ma_samples ma_count maf pval_nominal slope slope_se",
            *(
                f"gene_id num_var beta_shape1 beta_shape2 true_df variant_id tss_distance {best} pval_perm "
                "pval_beta"
                for best in ("pval_nominal", "pval_nominal slope")
            ),
            _PERMUTED,
            f"{_PERMUTED} group_id group_size",
            f"{_PERMUTED} qval pval_nominal_threshold",
            f"{_PERMUTED} group_id group_size qval pval_nominal_threshold",
            *(  # As QTLtools, its successor, writes the same test.
                "gene_id gene_chr gene_from gene_to strand num_var tss_distance variant_id variant_chr "
                f"variant_from variant_to dof1 dof2 beta_shape1 beta_shape2 pval_nominal {best} pval_perm "
                "pval_beta"
                for best in ("slope", "r_squared slope", "r_squared slope slope_se")
            ),
        ],
    ),
    Tool(
        "Matrix eQTL",
        "https://cran.r-project.org/package=MatrixEQTL",
        [Form("p-value", sign="beta / t-stat", check="t-stat / statistic")],
        header="SNP / snps, gene, t-stat / F-test / statistic",
        others="FDR",
        key="gene, SNP / snps",
        whole_table="pvOutputThreshold = 1",
    ),
    Tool(
        "MAGeCK",
        "https://sourceforge.net/p/mageck/wiki/output",
        [
            Form(
                "pos|p-value / p.pos", beside="neg|p-value / p.neg", opposite="neg|p-value / p.neg", key="id"
            ),
            Form("p.twosided", beside="sgrna", sign="LFC", key="sgrna"),
            Form("*|z", "z", beside="*|beta, sgRNA", key="Gene"),
        ],
        others="num, *|score, *|fdr, *|lfc, *|p-value, p.low, p.high",
    ),
    Tool(
        "MSstats",
        "https://bioconductor.org/packages/MSstats",
        [Form("pvalue", sign="log2FC / log10FC", se="SE")],
        header="Protein, Label",
        others="Tvalue, DF, adj.pvalue, issue",
        key="Protein",
        by="Label",
    ),
    Tool(
        "Perseus",
        "https://cox-labs.github.io/coxdocs/twosampletestprocessing.html",
        [
            Form("-Log*p-value*", "log10p", beside="*Difference*", sign="*Difference*"),
            Form("*T-test p-value*", beside="*T-test Difference*", sign="*T-test Difference*"),
            Form("-Log ANOVA p value / -Log Kruskal Wallis*p value", "log10p"),
            Form("ANOVA p value", beside="ANOVA q-value / ANOVA Significant"),
            Form("Kruskal Wallis*p value", beside="Kruskal Wallis*q-value / Kruskal Wallis*Significant"),
        ],
        key="Protein IDs / Majority protein IDs / Protein.Group",
    ),
]
