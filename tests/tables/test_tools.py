"""Each tool's headers, as its manual or its output gives them, over numbers whose z-values are known."""

# ruff: noqa: E501  (a header reads best on one line)

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from nrfdr import InputError
from nrfdr.tables.meaning.tool_format import items
from nrfdr.tables.meaning.tools import TOOLS

BEST = "num_var=count, beta_shape1=level, beta_shape2=level, true_df=level, pval_true_df=p2, variant_id=snp"
SLOPE = "pval_nominal=p, slope=b, slope_se=se"
SELECTED = "pval_nominal=p2, slope=b2, slope_se=se2, pval_perm=near_p, pval_beta=p"
PLINK2 = "#CHROM=1, POS=count, ID=snp, REF=A, ALT=G, PROVISIONAL_REF?=Y, A1=G, OMITTED=A, A1_FREQ=unit, TEST=ADD, OBS_CT=90"
REGENIE = "CHROM=1, GENPOS=count, ID=snp, ALLELE0=A, ALLELE1=G, A1FREQ=unit, N=90, TEST=ADD"
SSF = "chromosome=1, base_pair_location=count, effect_allele=A, other_allele=G"
METAL = "MarkerName=snp, Allele1=a, Allele2=g, Freq1=unit, FreqSE=se2"
MAGMA = "GENE=count, CHR=1, START=count, STOP=count, NSNPS=9, NPARAM=3, N=90, ZSTAT=z"
PERMUTED = (
    "a=gene, b=count, c=level, d=level, e=level, f=p3, g=snp, h=distance, i=count, j=count, k=unit, l=1, "
    "m=p2, n=b2, o=se2, p=near_p, q=p"
)
T_TEST = "Student's T-test"

# The tool, its id, its z-values, and its columns.
CASES = [
    ("DESeq2", "column1", "z", "=gene, baseMean=level, log2FoldChange=b, lfcSE=se, stat=chisq, pvalue=p, padj=NA"),
    ("DESeq2", "column1", "z", "=gene, baseMean=level, log2FoldChange=b, lfcSE=se2, pvalue=p, padj=unit"),
    ("DESeq2", "row", "z", "row=gene, log2FoldChange=b, pvalue=p, weighted_pvalue=near_p"),
    ("limma", "column1", "z", "=gene, logFC=b, CI.L=b2, CI.R=b3, AveExpr=level, t=t, P.Value=p, adj.P.Val=unit, B=z2"),
    ("limma", "column1", "size", "=gene, groupB=b2, groupZ=b3, AveExpr=level, F=chisq, P.Value=p, adj.P.Val=unit"),
    (
        "limma", "Genes", "z z2",
        "A=level, Coef.(Intercept)=level, Coef.B-A=b, Coef.C-A=b2, t.B-A=t, t.C-A=t2, p.value.(Intercept)=p3, "
        "p.value.B-A=p, p.value.C-A=p2, p.value.adj.B-A=unit, F=chisq, F.p.value=p3, Res.B-A=0, Genes=gene",
    ),
    ("edgeR", "column1", "z", "=gene, logFC=b, unshrunk.logFC=b, logCPM=z2, PValue=p, FDR=unit"),
    ("edgeR", "column1", "size", "=gene, logFC.B=b2, logFC.T=b3, logCPM=z2, LR=chisq, PValue=p, FDR=unit"),
    ("sleuth", "target_id", "z", "ens_gene=two_genes, target_id=gene, pval=p, qval=unit, b=b, se_b=se, mean_obs=z2"),
    ("sleuth", "target_id", "size", "target_id=gene, pval=p, qval=unit, test_stat=chisq, rss=level, degrees_free=2"),
    (
        "Cuffdiff", "test_id", "z",
        "test_id=gene, gene_id=gene, gene=-, locus=1:5-9, sample_1=q1, sample_2=q2, status=OK, value_1=level, "
        "value_2=level, log2.fold_change.=b, test_stat=z, p_value=p, q_value=unit, significant=no",
    ),
    ("Seurat", "column1", "z", "=gene, p_val=p, avg_log2FC=b, pct.1=unit, pct.2=unit, p_val_adj=unit"),
    ("Seurat", "gene", "z", "=snp, p_val=p, avg_logFC=b, pct.1=unit, pct.2=unit, p_val_adj=1, cluster=0, gene=gene"),
    ("scanpy", "names", "z", "=count, names=gene, scores=z, logfoldchanges=NaN, pvals=p, pvals_adj=unit"),
    ("PLINK 1.9", "SNP", "z", "CHR=1, SNP=snp, BP=count, A1=A, F_A=unit, F_U=unit, A2=G, CHISQ=chisq, P=p, OR=or"),
    ("PLINK 1.9", "SNP", "z", "CHR=1, SNP=snp, BP=count, NMISS=90, BETA=b, SE=se, R2=unit, T=t, P=p"),
    ("PLINK 1.9", "SNP", "z", "CHR=1, SNP=snp, BP=count, A1=A, TEST=DOM, NMISS=90, OR=or, STAT=z, P=p"),
    ("PLINK 2", "ID", "z", f"{PLINK2}, OR=or, LOG(OR)_SE=se, Z_STAT=z, P=p, ERRCODE=."),
    ("PLINK 2", "ID", "z", f"{PLINK2}, OR=or, LOG(OR)_SE=se, Z_OR_F_STAT=z, NEG_LOG10_P=mlog, ERRCODE=."),
    ("REGENIE", "ID", "z z2", f"{REGENIE}, BETA.Y1=b, SE.Y1=se, CHISQ.Y1=chisq, LOG10P.Y1=mlog, BETA.Y2=b2, SE.Y2=se2, LOG10P.Y2=mlog2"),
    ("REGENIE", "ID", "size", f"{REGENIE}, BETA=NA, SE=NA, CHISQ=chisq, LOG10P=mlog, EXTRA=DF:2"),
    (
        "SAIGE", "MarkerID", "z",
        "CHR=1, POS=count, MarkerID=snp, Allele1=A, Allele2=G, AC_Allele2=count, AF_Allele2=unit, BETA=b, SE=se, "
        "Tstat=distance, var=level, p.value=p, p.value.NA=near_p, Is.SPA=false, BETA_c=b2, SE_c=se2, p.value_c=p2",
    ),
    (
        "BOLT-LMM", "SNP", "z",
        "SNP=snp, CHR=1, BP=count, GENPOS=unit, ALLELE1=A, ALLELE0=G, A1FREQ=unit, CHISQ_LINREG=chisq2, P_LINREG=p2, "
        "BETA=b, SE=se, CHISQ_BOLT_LMM_INF=chisq, P_BOLT_LMM_INF=p",
    ),
    ("SAIGE", "Region", "size", "Region=gene, Group=Cauchy, Pvalue=p, Pvalue_Burden=p2, Pvalue_SKAT=p3, BETA_Burden=b2"),
    ("METAL", "MarkerName", "z", f"{METAL}, Weight=level, Zscore=z, P-value=p, Direction=+-?, HetPVal=p2"),
    ("METAL", "MarkerName", "z", f"{METAL}, Effect=b, StdErr=se, log(P)=log, Direction=--+, logHetP=log2"),
    ("GWAS-SSF", "rsid", "z", f"{SSF}, hazard_ratio=or, standard_error=se, neg_log_10_p_value=mlog, rsid=snp"),
    ("GWAS-SSF", "chromosome,base_pair_location", "z", f"{SSF}, beta=NA, odds_ratio=or, standard_error=#NA, p_value=p, rsid=NA"),
    ("LDSC", "SNP", "z", "SNP=snp, A1=A, A2=G, Z=z, N=90.0"),
    ("MAGMA", "GENE", "up_size", f"{MAGMA}, P_JOINT=up, P_SNPWISE_MEAN=p2, P_SNPWISE_TOP1=p3"),
    ("MAGMA", "FULL_NAME", "up_size", "VARIABLE=GO..., TYPE=SET, NGENES=count, BETA=b, BETA_STD=b, SE=se, P=up, FULL_NAME=gene"),
    ("tensorQTL", "phenotype_id,variant_id", "z", f"phenotype_id=two_genes, variant_id=half_snp, start_distance=distance, {SLOPE}"),
    ("tensorQTL", "phenotype_id", "size", f"phenotype_id=gene, {BEST}, {SELECTED}, qval=unit, pval_nominal_threshold=p3"),
    ("tensorQTL", "phenotype_id,variant_id", "z", "phenotype_id=gene, variant_id=snp, pval_g=p2, b_g=b2, pval_i=p3, b_i=b3, pval_gi=p, b_gi=b, b_gi_se=se"),
    ("tensorQTL", "phenotype_id,variant_id", "z", "variant_id=snp, phenotype_id=gene, pval=p, b=b, b_se=se, af=unit"),
    ("FastQTL", "gene_id,variant_id", "z", f"gene_id=two_genes, variant_id=half_snp, {SLOPE}, min_pval_nominal=p2, pval_beta=p3"),
    ("FastQTL", "gene_id", "size", f"gene_id=gene, gene_name=gene, {BEST}, chr=1, pos=count, ref=A, alt=G, {SELECTED}"),
    ("Matrix eQTL", "gene,SNP", "z", "SNP=half_snp, gene=two_genes, beta=b, t-stat=t, p-value=p, FDR=unit"),
    ("Matrix eQTL", "gene,snps", "z", "=count, snps=snp, gene=two_genes, statistic=t, pvalue=p, FDR=unit, beta=b"),
    ("Matrix eQTL", "gene,SNP", "size", "SNP=snp, gene=gene, F-test=chisq, p-value=p, FDR=unit"),
    ("MAGeCK", "id", "z", "id=gene, num=4, neg.score=p2, neg.p.value=down, neg.lfc=b2, pos.p.value=up, pos.fdr=unit"),
    ("MAGeCK", "sgrna", "z", "sgrna=snp, Gene=two_genes, LFC=b, score=size, p.low=down, p.high=up, p.twosided=p"),
    ("MAGeCK", "Gene", "z z2", "Gene=gene, sgRNA=4, a|beta=b, a|z=z, a|p-value=near_p, a|wald-p-value=p, b|beta=b2, b|z=z2"),
    ("MSstats", "Protein", "z", "=count, Protein=gene, Label=A-B, log2FC=b, SE=se, Tvalue=t, DF=6, pvalue=p, adj.pvalue=unit, issue=NA"),
    (
        "Perseus", "T: Protein IDs", "z z2",
        f"LFQ 1=level, N: -Log {T_TEST} p-value A_B=mlog, N: {T_TEST} q-value A_B=unit, N: {T_TEST} Difference A_B=b, "
        f"N: {T_TEST} Test statistic A_B=t, N: -Log {T_TEST} p-value A_C=mlog2, N: {T_TEST} Difference A_C=b2, "
        "T: id=count, T: Protein IDs=gene",
    ),
    ("Perseus", "Protein IDs", "z", "Welch's T-test p-value=p, Welch's T-test Difference=b, Protein IDs=gene"),
    ("Perseus", "Gene names", "size", "A=z2, B=z3, -Log ANOVA p value=mlog, ANOVA q-value=unit, Gene names=gene"),
    ("Perseus", "Gene names", "size", "A=z2, ANOVA p value=p, ANOVA q-value=unit, Gene names=gene"),
    ("Perseus", "Gene names", "size", "A=z2, N: -Log Kruskal Wallis p value=mlog, Gene names=gene"),
    ("Perseus", "Gene names", "size", "A=z2, -Log Kruskal-Wallis test p-value=mlog, Gene names=gene"),
    ("Perseus", "Gene names", "size", "A=z2, Kruskal Wallis p value=p, Kruskal Wallis q-value=unit, Gene names=gene"),
]  # fmt: skip


@pytest.mark.parametrize(("tool", "key", "z", "spec"), CASES, ids=[case[0] for case in CASES])
def test_a_tools_table_needs_no_flag(read, trial, tool, key, z, spec):
    data = read(trial.table(spec))
    trial.check(data, z)
    assert (data.sources[0].tool, data.sources[0].id, data.warnings) == (tool, key, ())


def test_every_tool_is_tried():
    assert {case[0] for case in CASES} == {tool.name for tool in TOOLS}


def manual_row(tool):
    def spelt(names):
        return ", ".join(dict.fromkeys(f"`{name}`".replace("|", "\\|") for name in names if name))

    def first(item):
        return item.split(" / ")[0]

    tests = spelt(first(name) for form in tool.forms for name in (form.column, form.opposite))
    signs = spelt(first(form.sign) for form in tool.forms)
    if all(form.one_sided for form in tool.forms):
        signs = "one-sided"
    rows = "=".join(items(tool.tests or tool.status)[:2]) or (tool.by and f"--by {tool.by}")
    return f"| [{tool.name}]({tool.page}) | {tests} | {signs} | {spelt([rows])} |"


def test_the_manual_lists_the_entries():
    page = (Path(__file__).parents[2] / "docs" / "tables.md").read_text(encoding="utf-8")
    expected = "\n".join(map(manual_row, TOOLS))
    assert "\n".join(re.findall(r"^\| \[.*\]\(http.*$", page, re.MULTILINE)) == expected, expected


def test_perseus_rows_of_annotation_are_no_data(read, trial):
    header, rows = trial.table("S1=level, -Log(P-value)=mlog, Difference=b, Protein IDs=gene").split("\n", 1)
    trial.check(read(f"{header}\n#!{{Type}}E\tN\tN\tT\n#!{{C:Group}}1\t2\t2\t\n{rows}"), "z")


@pytest.mark.parametrize(
    ("above", "spec", "below", "z"),
    [
        ('##MASKS=<M1="LoF";M2="LoF,missense">\n', f"{REGENIE}, BETA=b, SE=se, LOG10P=mlog, EXTRA=NA", "1 5 x A G 0.1 90 ADD NA NA NA TEST_FAIL", "z"),
        ("# VERSION = 110\n# MEAN_SAMPLE_SIZE = 9.5\n", f"{MAGMA}, P=up", "7 X 1 2 9 3 90 NA NA", "up_size"),
        ("", "Protein=gene, Label=A-B, log2FC=b, SE=se, pvalue=p, adj.pvalue=unit, issue=NA", "x A-B -Inf NA NA 0 oneConditionMissing", "z"),
        ("", "test_id=gene, status=OK, log2(fold_change)=b, test_stat=z, p_value=p", "x LOWDATA inf -nan 1", "z"),
    ],
)  # fmt: skip
def test_comments_above_and_a_failed_test_below(read, trial, above, spec, below, z):
    data = read(above + trial.table(spec, sep=" ") + below)
    np.testing.assert_allclose(data.z["z"], [*trial.cells[z], np.nan])
    assert not data.warnings


def test_ldsc_lists_variants_that_the_study_lacks(read, trial):
    header, rows = trial.table("SNP=snp, A1=A, A2=G, Z=z, N=90.0").split("\n", 1)
    text = header + "\n" + "".join(f"x{k}\t\t\t\t\n" for k in range(90)) + rows
    data = read(text, text)
    np.testing.assert_allclose(data.z.dropna(), np.c_[trial.cells["z"], trial.cells["z"]])
    assert "in 40 variants" in data.describe()


def test_plinks_aligned_columns_and_rows_for_covariates(read, trial):
    spec = "CHR=1, SNP=snp, BP=count, A1=A, TEST={}, NMISS=90, BETA=b{study}, STAT=z{study}, P=p{study}"
    tests = {"AGE": "2", "ADD": "", "ADDxAGE": "3"}
    parts = [trial.table(spec.format(test, study=k), sep="   ").splitlines() for test, k in tests.items()]
    text = " " + " \n ".join(
        [parts[0][0], *(row for rows in list(zip(*parts, strict=True))[1:] for row in rows)]
    )
    trial.check(read(text), "z")
    trial.check(read(text, where="TEST=ADDxAGE"), "z3")
    trial.check(read(text, columns="P"), "size")
    with pytest.raises(InputError, match="only 'AGE', 'ADD', 'ADDxAGE'"):
        read(text, where="TEST=SEX")


def stacked(trial, spec, *labels):
    """One table after another, with {} filled by each label and {k} by each study."""
    tables = [trial.table(spec.format(label, k=k)) for label, k in zip(labels, ("", "2"), strict=True)]
    return tables[0] + tables[1].split("\n", 1)[1]


def test_each_test_offered_for_a_file_of_several_is_that_test(follow, trial):
    spec = REGENIE.replace("ADD", "{}") + ", BETA=b{k}, SE=se{k}, LOG10P=mlog{k}"
    for data, z in zip(follow(stacked(trial, spec, "ADD-CONDTL", "ADD-INT_SNP")), ["z", "z2"], strict=True):
        trial.check(data, z)


@pytest.mark.parametrize(
    "spec",
    [
        "p_val=p{k}, avg_log2FC=b{k}, pct.1=unit, pct.2=unit, p_val_adj=1, cluster={}, gene=gene",
        "group={}, names=gene, scores=z{k}, logfoldchanges=b{k}, pvals=p{k}, pvals_adj=unit",
        "Protein=gene, Label={}, log2FC=b{k}, SE=se{k}, pvalue=p{k}",
        "test_id=gene, sample_1=q, sample_2={}, status=OK, log2(fold_change)=b{k}, p_value=p{k}",
        "gene=gene, dose={}, beta=b{k}, se=se{k}",
        "=count, snp=snp, chr=1, pos=count, study=s{}, z=z{k}",
        "thing=gene, place=p{}, z=z{k}",
    ],
)
def test_the_flag_offered_for_a_long_table_makes_its_columns(follow, trial, spec):
    (data,) = follow(stacked(trial, spec, "0", "1"))
    trial.check(data, "z z2")


@pytest.mark.parametrize(
    ("spec", "z"),
    [
        ("a=two_genes, b=half_snp, c=distance, d=p", "size"),
        ("a=two_genes, b=half_snp, c=distance, d=p, e=b", "z"),
        ("a=gene, b=count, c=level, d=level, e=level, f=snp, g=distance, h=p2, i=b2, j=near_p, k=p", "size"),
        (f"{PERMUTED}, r=two_genes, s=count", "size"),
        (f"{PERMUTED}, r=unit, s=p3", "size"),
        (
            "a=gene, b=chr1, c=count, d=count, e=+, f=count, g=distance, h=snp, i=chr1, j=count, k=count, "
            "l=count, m=level, n=level, o=level, p=p2, q=b2, r=near_p, s=p",
            "size",
        ),
    ],
)
def test_fastqtl_has_no_header_and_is_offered(follow, trial, spec, z):
    (data,) = follow(trial.table(spec, sep=" ").split("\n", 1)[1])
    trial.check(data, z)


def test_a_tool_can_be_named_or_denied(read, follow, trial):
    text = trial.table("GENE=gene, NSNPS=9, P=up, P_mine=p2")
    assert len(follow(text, warns=True)) == 3
    trial.check(read(text, tool="MAGMA"), "up_size")
    trial.check(read(trial.table("id=gene, LOG10P=mlog, BETA=b"), tool="regenie"), "z")
    assert read(trial.table("id=gene, logFC=b, PValue=p"), tool="none").sources[0].tool is None
    for tool, message in [
        ("saige", "SAIGE writes columns such as 'p.value"),
        ("gemma", "is none of deseq2, limma"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, tool=tool)


def test_tables_pasted_side_by_side_lose_no_study(read, trial):
    trial.check(read(trial.table("=gene, logFC=b, P.Value=p, logFC=b2, P.Value=p2")), "z z2")


@pytest.mark.parametrize("with_errors", [True, False])
@pytest.mark.parametrize("one_sided", [True, False])
def test_a_test_against_a_threshold_is_signed_only_if_it_has_two_sides(read, one_sided, with_errors):
    rng = np.random.default_rng(0)
    se = rng.uniform(0.15, 0.3, 300)
    b = se * rng.normal(size=300) + np.repeat([2, 0], [60, 240])
    p = stats.norm.sf((b - 1) / se)
    p = p if one_sided else stats.norm.sf((abs(b) - 1) / se) + stats.norm.sf((abs(b) + 1) / se)
    table = pd.DataFrame({"log2FoldChange": b, "pvalue": p} | ({"lfcSE": se} if with_errors else {}))
    assert read(table.to_csv()).folded == (one_sided,)


def test_seurats_filter_is_warned_of_with_its_cure(read):
    effects = np.r_[-1, 1] * np.linspace(0.25, 1, 60)[:, None]
    rows = [f"g{k},{0.9 - k / 140},{effect},0.5,0.5\n" for k, effect in enumerate(effects.flat)]
    (warning,) = read(",p_val,avg_log2FC,pct.1,pct.2\n" + "".join(rows)).warnings
    assert "logfc.threshold = 0" in warning
