"""Review published implementations, and print the verdicts of the table in docs/certify.md.

    pip install statsmodels knockpy hidimstat nonconform online-fdr pyteomics    # needs Python 3.12
    apt install r-bioc-qvalue r-bioc-ihw r-cran-mutoss r-cran-fdrtool
    python tests/published/review.py [NAME ...]

The full reports go to the standard error. It takes about six minutes, so no test runs it. repeat.py and
repeat.R show each failure again without nrfdr.
"""

import subprocess
import sys
from fractions import Fraction
from importlib import metadata
from pathlib import Path

import nrfdr
from nrfdr.verify import GaussianCase, load

P, FWER = {"takes": "p"}, {"takes": "p", "claim": "fwer"}
POSITIVE, ANY, NO_TIES = {"dependence": "positive"}, {"dependence": "any"}, {"ties": False}
SIGNS, E = {"takes": "signs"}, {"takes": "e"} | ANY
ONLINE = {"online": True, "n": [1, 2, 3, 4, 8, 20, 100, 300], "runs": 2_000}
# fdrtool fits its null to the bulk of the rows.
MOSTLY_NULL = [GaussianCase(1_000, 1, n1, "columns", 3.5) for n1 in (100, 20, 0)]

# The package, the function of implementations.R or implementations.py, and the claim.
IN_R = [
    ("stats", "bh", P | POSITIVE | {"claim": "pi0*q"}),
    ("stats", "by", P | ANY),
    ("stats", "holm", FWER | ANY),
    ("stats", "hochberg", FWER | POSITIVE),
    ("qvalue", "qvalue", P | NO_TIES | {"n": 100}),
    ("qvalue", "qvalue", P | NO_TIES | {"n": 5_000, "runs": 1_000}),
    ("qvalue", "empirical_pvalues", {"takes": "draws"} | NO_TIES),
    ("mutoss", "storey_taylor_siegmund", P | NO_TIES),
    ("IHW", "ihw", {"takes": "side", "n": 1_000, "runs": 300} | NO_TIES),
    ("fdrtool", "fdrtool", {"takes": "z", "d": 1, "cases": MOSTLY_NULL, "runs": 500}),
]
IN_PYTHON = [
    ("scipy", "scipy_bh", P | POSITIVE | {"claim": "pi0*q"}),
    ("statsmodels", "two_stage_bky", P),
    ("statsmodels", "two_stage_bh", P),
    ("knockpy", "knockpy", SIGNS),
    ("knockpy", "knockpy", SIGNS | NO_TIES),
    ("hidimstat", "hidimstat_knockoffs", SIGNS),
    ("hidimstat", "hidimstat_e_bh", E),
    ("pyteomics", "target_decoy", SIGNS),
    ("pyteomics", "target_decoy_plus_1", SIGNS),
    ("nonconform", "nonconform_pvalues", {"takes": "draws", "claim": "pi0*q"}),
    ("nonconform", "nonconform_e_bh", E),
    ("online-fdr", "lord", P | ONLINE),
    ("online-fdr", "saffron", P | ONLINE),
    ("online-fdr", "addis", P | ONLINE),
    ("online-fdr", "addis", P | ONLINE | NO_TIES),
    ("online-fdr", "fallback", FWER | ONLINE | ANY),
    ("online-fdr", "e_lond", E | ONLINE),
]


def r_version(package):
    command = ["Rscript", "-e", f"cat(format(packageVersion('{package}')))"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def review(file, version, package, name, options):
    procedure = load(f"{Path(__file__).with_name(file)}:{name}")
    report = nrfdr.certify(procedure, **{"q": 0.1, "rng": 0, "runs": 5_000} | options)
    print(f"\n{package}: {name}\n{report}", file=sys.stderr)
    found = report.verdict
    if report.fdr is not None:
        is_short = isinstance(report.fdr, Fraction) and report.fdr.denominator <= 10_000
        found += f": {report.fdr if is_short else format(float(report.fdr), '.3g')}"
    claim = ", ".join(f"{option}={value!r}" for option, value in options.items())
    print(f"| {package} {version(package)} | {name} | `{claim}` | {found} |", flush=True)


if __name__ == "__main__":
    for file, version, rows in (
        ("implementations.R", r_version, IN_R),
        ("implementations.py", metadata.version, IN_PYTHON),
    ):
        for package, name, options in rows:
            if name in sys.argv[1:] or not sys.argv[1:]:
                review(file, version, package, name, options)
