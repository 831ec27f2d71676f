"""`nrfdr study TABLE...`."""

import warnings

from nrfdr.analysis import NULL_FITS, require_complete_rows
from nrfdr.common.console import warn
from nrfdr.common.files import spare_piped_file
from nrfdr.common.progress import show_progress
from nrfdr.core.seeds import seed_from_values
from nrfdr.errors import InputError, NullMismatchWarning
from nrfdr.study.baselines import lowest_slope_pi0
from nrfdr.study.command.request import StudyRequest
from nrfdr.study.command.user_code import UserCode
from nrfdr.study.comparison import aligned, markdown_table
from nrfdr.study.real_data import PAPER_LEVELS, PAPER_METHODS, check_counting, count_discoveries
from nrfdr.tables import read_tables


def count(request: StudyRequest, code: UserCode) -> None:
    if request.null not in (None, "standard", *NULL_FITS):
        raise InputError(f"unknown null {request.null!r}: a study takes standard, {', '.join(NULL_FITS)}")
    with code.running():
        named = code.methods([*(request.methods or PAPER_METHODS), *request.added])
    levels, methods = check_counting(request.q or PAPER_LEVELS, named)
    request.check_outputs(code.files_read)
    if "-" in request.target:
        spare_piped_file(request.outputs)

    data = read_tables(request.target, **request.reading)
    warn(data.warnings)
    require_complete_rows(data)
    z = data.z.dropna()
    # The null and the seed are those of `nrfdr run`, so that it lists what is counted here.
    null = NULL_FITS[request.null](data.z, folded=data.folded) if request.null in NULL_FITS else data.null
    seed = seed_from_values(data.z) if request.seed is None else request.seed
    with code.running(), show_progress("Comparing"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NullMismatchWarning)
        counts = count_discoveries(z, levels, methods, null=null, rng=seed)
    warn(dict.fromkeys(str(each.message) for each in caught))
    request.check_outputs(code.files_read)
    request.write(counts)

    omitted = len(data.z) - len(z)
    size = f"n = {len(z):,}, d = {z.shape[1]}" + f", and {omitted:,} incomplete rows omitted" * (omitted > 0)
    facts = [size, f"null {null}", f"seed {seed}"]
    if "sc" in methods:
        facts.append(f"π0 for sc {lowest_slope_pi0(z, null=null):.4f}")
    rows = ([f"{q:g}", *map(str, rest)] for q, *rest in counts.itertuples(index=False))
    table = (markdown_table if request.markdown else aligned)([list(counts.columns), *rows])
    about = "" if request.markdown else f"{data.describe()}\n\n"
    request.report(f"{about}Discoveries: {'; '.join(facts)}.\n\n{table}")
