"""A grammar of ordinary headers, over numbers whose meaning is known.

Run under a release, this writes how that release reads each table:

    mkdir /tmp/release && git archive 0909ceb | tar -x -C /tmp/release
    PYTHONPATH=/tmp/release python tests/released/headers.py > tests/released/0.1.0/tables.txt

A reading is a word for each column of z-values: `a` is study a's z, `|a|` its size, `±a` its size with
some other signs, `a↑` its one-sided test, and `?` anything else, which is a misreading.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

from nrfdr import InputError
from nrfdr.tables import read_tables

N, DF, STUDIES = 80, 6, "abc"


def _cells():
    rng, rows = np.random.RandomState(0), np.arange(N)  # This generator's stream is frozen.
    cells = {
        "gene": [f"G{k}" for k in rows],
        "neighbour": [f"G{k + (k % 5 == 0) * 500}" for k in rows],
        "twice": [f"G{k // 2}" for k in rows],
        "snp": [f"rs{k}" for k in rows],
        "row": rows + 1,
        "count": 1000 + 37 * rows,
        "chromosome": 1 + rows % 22,
        "alternate": rows % 2,
        "model": np.array(["DOM", "REC"])[rows % 2],
        "unit": rng.uniform(size=N),
        "level": rng.uniform(2, 14, N),
        "error": rng.uniform(0.1, 0.3, N),
        "fat": rng.normal(2, 2, N),
        "first": np.array(list("ACGT"))[rows % 4],
        "second": np.array(list("GTAC"))[rows % 4],
    }
    swapped = rows % 3 == 0
    cells["mixed_first"] = np.where(swapped, cells["second"], cells["first"])
    cells["mixed_second"] = np.where(swapped, cells["first"], cells["second"])
    z = {study: rng.normal(size=N) + 3.5 * (rows < 10) * (-1) ** rows for study in STUDIES}
    z |= {"meta": (z["a"] + z["b"]) / 2**0.5, "intercept": rng.normal(6, 1, N)}
    for study, own in z.items():
        se, p = rng.uniform(0.1, 0.5, N), 2 * stats.norm.sf(abs(own))
        kinds = {"z": own, "p": p, "b": own * se, "se": se, "or": np.exp(own * se), "mlog": -np.log10(p)}
        kinds |= {"t": stats.t.isf(stats.norm.sf(own), DF), "adj": stats.false_discovery_control(p)}
        kinds |= {
            "near": p**1.05,
            "half": p / 2,
            "up": stats.norm.sf(own),
            "chisq": own**2,
            "round": (own * se / 9).round(1),
        }
        kinds["gap"] = np.where(rows % 9 == 0, "NA", own * se)
        kinds["text"] = np.where(rows == 30, "n.e.", own * se)
        kinds["mixed_z"], kinds["mixed_b"] = (np.where(swapped, -x, x) for x in (own, own * se))
        cells |= {f"{kind}.{study}": values for kind, values in kinds.items()}
    return cells


CELLS = _cells()

_Z = ["z={z}", "Zscore={z}", "score={z}", "stat={z}", "liver={z}", "NES={z}"]
_PAIRS = [
    *("liver heart", "discovery replication", "1 2", "male female", "left right", "low high", "up down"),
    *("main interaction", "pre post", "min30 min60", "joint skin", "ER_pos ER_neg", "wt het", "t f"),
    *("overall progression", "raw cooked", "fixed fresh"),
]
_Z_SETS = [
    *("liver heart", "day1 day2 day3", "BMI HR FC", "acinar beta ductal", "z_a z_b", "z_fixed z_fresh"),
    *("rna protein", "x y", "A B", "delta gamma", "mean_a mean_b", "z z_replication", "dose_1 dose_10"),
]
# What stands beside the statistics. The numbers are of study a, or unrelated.
_EXTRAS = [
    *("padj=adj.a", "FDR=unit", "qvalue=adj.a", "sem=error", "SE=se.a", "sd=level", "variance=level"),
    *("beta=b.a", "logFC=b.a", "OR=or.a", "estimate=b.c", "beta=b.a, se=se.a", "beta=b.c, se=se.c"),
    *("beta=gap.a", "beta=text.a", "beta=round.a", "logFC=b.a, FDR=adj.a", "ci_low=b.c, ci_high=fat"),
    *("n=count", "chr=chromosome, pos=count", "maf=unit", "logP=fat", "logP=mlog.a", "log10p=mlog.a"),
    *("cluster=alternate", "description=some text", "A1=first, A2=second", "p_HWE=unit", "df=6"),
]
_IDS = ["gene=gene", "=gene", "=row, gene=gene", "SNP=snp, gene=twice", "id=row", "X=row, symbol=gene"]
_TOOLS = [
    "=gene, baseMean=level, log2FoldChange=b.a, lfcSE=se.a, stat=z.a, pvalue=p.a, padj=adj.a",
    "=gene, logFC=b.a, AveExpr=level, t=t.a, P.Value=p.a, adj.P.Val=adj.a, B=fat",
    "=gene, logFC=b.a, logCPM=level, PValue=p.a, FDR=adj.a",
    "gene=gene, pvalue=p.a, logFC=gap.a",
    *(
        f"{ids}, p_val=p.a, avg_log2FC={effect}.a, pct.1=unit, pct.2=unit, p_val_adj=adj.a, cluster=alternate"
        for ids, effect in product(("gene=gene", "=gene, gene=twice", "=gene"), ("b", "gap", "text"))
    ),
    "group=alternate, names=gene, scores=z.a, logfoldchanges=b.a, pvals=p.a, pvals_adj=adj.a",
    "=row, group=alternate, names=gene, scores=z.a, pvals=p.a",
    "Protein=gene, Label=model, log2FC=b.a, SE=se.a, Tvalue=t.a, DF=6, pvalue=p.a, adj.pvalue=adj.a",
    "test_id=gene, sample_1=q, sample_2=model, status=OK, log2(fold_change)=b.a, p_value=p.a",
    "target_id=gene, pval=p.a, qval=adj.a, b=b.a, se_b=se.a",
    "CHR=chromosome, SNP=snp, BP=count, A1=first, TEST=ADD, NMISS=90, BETA=b.a, STAT=z.a, P=p.a",
    "CHR=chromosome, SNP=snp, BP=count, A1=first, TEST=model, NMISS=90, OR=or.a, STAT=z.a, P=p.a",
    "#CHROM=1, POS=count, ID=snp, A1=first, TEST=ADD, OBS_CT=90, OR=or.a, Z_STAT=z.a, P=p.a",
    "MarkerName=snp, Allele1=first, Allele2=second, Effect=b.a, StdErr=se.a, P-value=p.a, Direction=+-",
    "SNP=snp, A1=first, A2=second, Z=z.a, N=90",
    "GENE=count, CHR=chromosome, NSNPS=9, ZSTAT=z.a, P=up.a",
    "SNP=snp, gene=twice, beta=b.a, t-stat=t.a, p-value=p.a, FDR=adj.a",
    "phenotype_id=gene, variant_id=snp, pval_nominal=p.a, slope=b.a, slope_se=se.a",
]
# Tables that no reading of every column can get right.
_TRAPS = [
    "p_wald=p.a, p_lrt=near.a",
    "p_EUR=p.a, p_AFR=p.b, p_meta=p.meta",
    "p_a=p.a, p_b=p.b, p=p.meta",
    "p_a=p.a, p_b=near.a",
    "p_one=up.a, p_two=p.a",
    "z=z.a, p=up.a",
    "beta=b.a, se=se.a, p=p.b",
    "beta=b.a, se=se.a, p=half.a",
    "treatment=b.a, se=se.a",
    "b=b.a, se=se.a",
    "change=b.a, padj=adj.a",
    "mean=b.a, sd=se.a",
    "slope_a=b.a, slope_b=b.b",
    "liver=b.a, liver_se=se.a, heart=b.b, heart_se=se.b",
    "liver=z.a, liver_se=error, heart=z.b, heart_se=se.c",
    "beta=b.a, se=se.a",
    "OR=or.a, SE=se.a",
    "chisq=chisq.a, df=1",
    "p_(Intercept)=p.intercept, p_groupB=p.a",
    "z_Intercept=z.intercept, z_age=z.a, z_sex=z.b",
    "const=z.intercept, age=z.a",
    "b_X.Intercept.=b.intercept, se_X.Intercept.=se.intercept, b_dose=b.a, se_dose=se.a",
]
_ALLELES = ["A1 A2", "Allele1 Allele2", "ALT REF", "REF ALT", "effect_allele other_allele", "minor major"]


def _bodies():
    """The statistics' columns, and flags that a user might add."""
    for body in _Z:
        name = body.split("=")[0]
        yield body.format(z="z.a"), [{"columns": [name]}, {"values": "z"}]
    for names in map(str.split, _Z_SETS):
        body = ", ".join(f"{name}=z.{study}" for name, study in zip(names, STUDIES, strict=False))
        yield body, [{"columns": names}, {"values": "z"}]
    for name in ("p", "pvalue", "P.Value"):
        yield f"{name}=p.a", [{"columns": [name]}, {"values": "p"}]
    for names in [*(pair.split() for pair in _PAIRS), ["", "replication"]]:
        names = [f"p_{name}".rstrip("_") for name in names]
        yield f"{names[0]}=p.a, {names[1]}=p.b", [{"columns": names}, {"values": "p"}]
    yield "beta_a=b.a, p_a=p.a, beta_b=b.b, p_b=p.b", [{"sign": ["beta_a", "beta_b"]}]
    yield "t=t.a", [{"df": DF}]
    yield "t_a=t.a, t_b=t.b", [{"df": DF}, {"values": "t", "df": DF}]
    yield "liver=t.a, heart=t.b", [{"df": DF}]
    yield "liver=p.a, heart=p.b", [{"values": "p"}]


def cases():
    """Each case is the headers of its tables, and the options of `read_tables`."""
    for k, (body, flags) in enumerate(_bodies()):
        is_typed = "=t." in body or body.startswith("liver=p")  # Only a flag can say what these hold.
        for options in [{}] * (not is_typed) + flags:
            yield [f"{_IDS[k % len(_IDS)]}, {body}"], options
        for j, extra in enumerate(_EXTRAS):
            if body.count("p_") == 2 and "beta" not in body and (j + k) % 4:  # These bodies are much alike.
                continue
            if not {x.split("=")[0] for x in extra.split(", ")} & {x.split("=")[0] for x in body.split(", ")}:
                header = f"{_IDS[(j + k) % len(_IDS)]}, {body}, {extra}"
                for options in [{}] * (not is_typed) + [flags[(j + k) % len(flags)]]:
                    yield [header], options
    for header in _TOOLS:
        for options in ({}, {"values": "p"}, {"allow_duplicates": True}, {"id": "1"}):
            yield [header], options
        yield [header, header.replace(".a,", ".b,").removesuffix(".a") + ".b" * header.endswith(".a")], {}
        yield [header, "gene=gene, SNP=snp, z=z.b"], {}
        yield [header, "gene=gene, z=z.b"], {}
    for body in _TRAPS:
        yield [f"gene=gene, {body}"], {}
    yield from _joins()


def _joins():
    for ours, theirs, mixed, body in product(
        _ALLELES, _ALLELES, ("", "mixed_"), ("Z={m}z.{s}", "beta={m}b.{s}, P=p.{s}")
    ):
        if not (mixed and "REF ALT" in (ours, theirs)):  # There the effect's allele is the first listed.
            yield (
                [
                    "SNP=snp, {}={m}first, {}={m}second, ".format(*names.split(), m=m)
                    + body.format(m=m, s=study)
                    for names, m, study in ((ours, "", "a"), (theirs, mixed, "b"))
                ],
                {},
            )
    for body in ("Z_x=z.a, Z_y=mixed_z.b", "beta_x=b.a, p_x=p.a, beta_y=mixed_b.b, p_y=p.b"):
        yield [f"SNP=snp, A1_x=first, A1_y=mixed_first, {body}"], {}
    places = "chr=chromosome, pos=count"
    ids = [*_IDS, "SNP=snp, gene=gene", "SNP=snp, gene=neighbour", f"SNP=snp, {places}", places]
    for ours, theirs in product(ids, ids):
        yield [f"{ours}, z=z.a", f"{theirs}, z=z.b"], {}
    yield [f"{places}, z=z.a", f"{places}, z=z.b"], {"id": "pos"}
    yield ["=row, z=z.a", "=row, z=z.b"], {"id": "1"}


def label(case):
    headers, options = case
    flags = (f"--{name} {','.join(x) if isinstance(x, list) else x}" for name, x in options.items())
    return " ".join([" + ".join(headers), *flags])


def read(case, folder):
    """The table of z-values, or the refusal."""
    headers, options = case
    paths = [Path(folder) / f"{name}.csv" for name in "xy"[: len(headers)]]
    for path, header in zip(paths, headers, strict=True):
        names, kinds = zip(*(column.split("=") for column in header.split(", ")), strict=True)
        rows = zip(*(CELLS.get(kind, [kind] * N) for kind in kinds), strict=True)
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in [names, *rows]), encoding="utf-8")
    try:
        return read_tables(paths, **options)
    except InputError as refusal:
        return refusal


def reading(data):
    if isinstance(data, InputError):
        return "refused"
    if len(data.z) != N:
        return "?"
    return " ".join(
        _meaning(z.to_numpy(), folded) for (_, z), folded in zip(data.z.items(), data.folded, strict=True)
    )


def _meaning(z, is_folded):
    for study in STUDIES:
        truth = CELLS[f"z.{study}"]
        if is_folded and np.allclose(2 * stats.norm.sf(z), CELLS[f"up.{study}"], rtol=1e-6):
            return f"{study}↑"
        if np.allclose(abs(z), abs(truth), rtol=1e-6):
            return f"|{study}|" if is_folded else study if np.allclose(z, truth, rtol=1e-6) else f"±{study}"
    return "?"


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for case in cases():
            print(f"{label(case)}\t{reading(read(case, folder))}")
