"""What a column's name suggests that it holds, and of which study."""

import re
from functools import lru_cache
from typing import Literal

Role = Literal[
    "unnamed", "id", "label", "allele",
    "z", "t", "p", "log10p", "logp", "chi2",
    "effect", "ratio", "se", "spread", "bound", "adjusted",
    "positive", "other", "unknown",
]  # fmt: skip

_P = r"(p|pv|pvals?|pvalues?|rawp)( val(ue)?s?)?"
_ADJUSTED = r"(?<!non )(?<!not )(?<!un )(adj|adjust|adjusted|corrected|fwe|benjamini|hochberg|hommel)"
_MINUS = r"((neg|negative|minus|m|n) ?)?"
_RATIO = r"(or|hr|rr|(odds|hazard|risk) ?ratio)"
_EFFECT = (
    rf"\b((log|ln) ?(2 |10 )?(fc|fold ?changes?|ratio|odds|{_RATIO})|lfc|betas?|effect( size)?|estimate"
    r"|coef(f|ficient)?|slope|difference|l 2 fc|cohen ?s? d|hedges g)\b"
)
_ANY_RATIO = rf"\b(exp (coef|beta|b)|{_RATIO}|fold ?changes?|fc|ratio)\b"
# P-values of heterogeneity and of quality control test something else.
_OTHER_P = rf"^(?=.*\b(het|heterogeneity|hwe|hw|cochrans?)\b).*\b{_P}\b|\b(het|hwe)p(val(ue)?)?\b|\bphet\b"

# Each pattern is searched for in the name's words, in lower case with one space between. The first wins.
_ROLES: list[tuple[Role, str]] = [
    ("unnamed", r"^(|unnamed \d+( \d+)?|index|idx|level 0|row|row (num|number|no)|no|nr|num|number)$"),
    ("id", r"\b(id|identifier|rsid)$|^id\b|^(gene|probe|probeset|snp|entrez|feature|row|variant) ?id\b"),
    ("adjusted", r"\b(padj|adjp|fdr|bh|fwer|bonf\w*|holm|sidak|q ?val(ue)?s?|lfdr|lfsr|s ?value)\b|^q$"),
    ("adjusted", rf"^(?=.*\b{_ADJUSTED}\b).*\b(p|pvals?|pvalues?)\b|\badjpval(ue)?s?\b"),
    ("other", _OTHER_P),
    ("log10p", rf"\b{_MINUS}log 10 {_P}\b|\b{_P} {_MINUS}log 10\b|^lp$|^mlp$|\bmlogp\b"),
    ("logp", rf"\b{_MINUS}(log|ln) ?{_P}\b|\b{_P} {_MINUS}log\b"),
    ("p", rf"\b({_P}|pr( (z|t|f|chi|chisq))?)\b|^unadj$"),
    ("z", r"\b(z|zs|zscores?|zstats?|zvals?|zvalues?)\b"),
    ("t", r"^t(?=( \d+)?$| (?!cells?\b)\D)|(?<=\D )t$|\b(t ?(stat|statistic|value|val|score)s?)\b"),
    ("positive", r"\b(df|dof|maf|eaf|freq|frq|frequency|pct)\b"),
    ("se", r"\b(se|s e|sem|stderr(or)?|std err(or)?|standard error|lfcse|sebeta)\b"),
    (
        "bound",
        r"\b(ci|[lu]ci|[lu]cl|[lu] 95|95 [lu]|conf (low|high))\b|^(lower|upper)$|\b(or|hr) (lower|upper)\b",
    ),
    ("spread", r"\b(sd|stdev|std dev|var|variance)\b"),
    ("allele", r"\ballele( [012ab])?$|^(ea|nea|oa|ref|alt)$"),
    ("chi2", r"\b(chi ?(sq|square|squared|2)|chisquare)\b"),
    ("ratio", r"\bexp (coef|beta|b)\b"),
    ("effect", _EFFECT),
    ("ratio", _ANY_RATIO),
    ("other", r"\b(ave ?expr|log ?cpm)\b|^strand\b"),
    ("positive", r"^(base ?mean|chr|chrom|chromosome|pos|position|genpos|bp|base pair|start|end)\b"),
    ("positive", r"^(length|width|info|af|n|nobs|count|rank|year|date|rejected)$"),
    ("label", r"^(gene|snp|probe|probeset|entrez|entrezgene|ensembl|symbol|hgnc|row ?names?|names?)\b"),
    ("label", r"^(feature|variant|marker|transcript|protein|locus|cpg|peak|voxel|hypothesis|test|key)\b"),
]
_PATTERNS = [(role, re.compile(pattern)) for role, pattern in _ROLES]

_FILLERS = {"value", "values", "val", "score", "stat", "statistic", "avg", "mean", "of"}

# Words that tell apart the p-values or estimates of one test, and so name no study.
METHODS = frozenset(
    """
    wald lrt lr exact fisher ttest welch student wilcox wilcoxon anova chisq linreg lmm mlm firth spa gc
    perm permutation permuted emp empirical boot nominal raw unadj unadjusted weighted cond conditional
    fixed random meta combined overall global joint stouffer minimump skat burden acat greater less onesided
    twosided additive dominant recessive interaction up down neg pos het onetailed twotailed
    """.split()  # noqa: SIM905
)
GENOTYPES = frozenset({"wt", "ko", "hom"})  # Beside these, `het` is no test of heterogeneity.
# These do so only when they are the whole name: p_left and p_right, but not p_left_ventricle.
MAYBE_METHODS = frozenset(
    "t f test na inf fe re min max best left right lower upper low high one two add dom rec int".split()  # noqa: SIM905
)


def without_marks(name: str) -> str:
    """A name without Perseus's mark of its type, or the X that R puts before punctuation."""
    return re.sub(r"^([CNTME](: |\.\.)|X\.)", "", name)


def words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_marks(name))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced)).lower()


def role_of(name: str) -> Role:
    """`id` is surely an id and `label` likely one; `positive` and `other` are no test statistics."""
    if re.fullmatch(r"X|V1|\.\.\.1", name):  # What R calls row names that it has read back.
        return "unnamed"
    return _parse(name)[0]


def tests_quality(name: str) -> bool:
    """Whether a column holds p-values of heterogeneity or of quality control."""
    return bool(re.search(_OTHER_P, words(name)))


def is_intercept(name: str) -> bool:
    """As R, statsmodels and Stata name it, alone or in a column's name: p_(Intercept), const, _cons."""
    text = words(name)
    return (
        bool(re.search(r"intercept\b|\bintrcpt\b", text))
        or stem_of(name) in ("const", "constant")
        or (name.strip() == "_cons" or name.endswith("__cons") or "(Int)" in name)
    )


def stem_of(name: str) -> str:
    """What a name says besides the role: liver for beta_liver, liver.SE and p_value_liver."""
    return _parse(name)[1]


@lru_cache(maxsize=4096)
def _parse(name: str) -> tuple[Role, str]:
    text = words(name)
    for role, pattern in _PATTERNS:
        if pattern.search(text):
            rest = pattern.sub("", text, count=1)
            if role == "se":  # As in slope_se and se(coef).
                rest = re.sub(f"{_EFFECT}|{_ANY_RATIO}", "", " ".join(rest.split()))
            return role, _without_fillers(rest)
    return "unknown", _without_fillers(text)


def _without_fillers(text: str) -> str:
    text = re.sub(r" (?=(sided|tailed)\b)|(?<=\bcond) (?=\d)", "", text)  # cond1 is no conditional test.
    return " ".join(word for word in text.split() if word not in _FILLERS)
