"""One-line faults of the real engine, and the means to put one in for the length of a test."""

import inspect
import textwrap

import nrfdr
from nrfdr.core import seeds, stopping
from nrfdr.core.growth import Growth, Sample
from nrfdr.core.path import Path, _evaluate
from nrfdr.procedures.arguments import Call, check_arguments
from nrfdr.procedures.gaps import _patterns, fill_gaps
from nrfdr.procedures.report import _for_all_rows, report
from nrfdr.procedures.stages import _draw, grow_path
from nrfdr.result.fdp import FdpBound


def mutate(monkeypatch, function, old, new):
    """Give `function` the code of its source with `old` replaced, so that every reference to it changes."""
    source = textwrap.dedent(inspect.getsource(function))
    if source.count(old) != 1:
        raise LookupError(f"{function.__qualname__} should hold {old!r} once: bring this mutant up to date")
    names = dict(function.__globals__)
    code = compile("from __future__ import annotations\n" + source.replace(old, new), "<mutant>", "exec")
    exec(code, names)
    mutant = names[function.__name__]
    mutant = getattr(mutant, "__func__", mutant)  # It may be a class method.
    mutant = getattr(mutant, "func", getattr(mutant, "fget", mutant))  # It may be a property, cached or not.
    monkeypatch.setattr(function, "__code__", mutant.__code__)


def look_ahead(label):
    """End each step just before the next point with this label, and not on the point that meets its limit."""
    return (
        Growth.run,
        "self._cover(number, step, keys, self._threshold(step, keys))",
        "end = self._threshold(step, keys); "
        f"ahead = keys[(keys > end) & (self.sample.{label}[self._outside] > 0)].min(initial=np.inf); "
        "self._cover(number, step, keys, keys[keys < ahead].max(initial=end))",
    )


def break_ties_by_row(sign):
    """As a stable sort would, with the draws stacked above the data or below them."""
    return (
        Growth.run,
        "keys = self.path.keys(step.score, outside)",
        "row = np.zeros(len(self.counts)); row[self.sample.point_of_row] = 1 + np.arange(self.n); "
        f"keys = self.path.keys(step.score, outside) + {sign}e-9 * row[self._outside]",
    )


def shift_ranks(by, when):
    """Hold each p-value against the line at the rank `by` places later."""
    ranks = "np.arange(1.0, len(counts) + 1)"
    return stopping.step_up_down, ranks, f"np.maximum({ranks} + {by} * ({when}), 1e-9)"


def change_draws(change):
    """Pass the draws of a Gaussian null through `change`, an expression in x."""
    drawn = 'call.null.sample(size, stream(call.seed, "draws"))'
    return _draw, drawn, f"(lambda x: {change})({drawn})"


def try_again(when, call="call", plan="plan"):
    """Grow again `when` the rows that step-up finds are too few. `other` gives its argument a new seed."""
    counts = "counts = growth.counts[growth.sample.point_of_row].astype(np.float64)"
    return (
        grow_path,
        counts,
        f"""{counts}
    other = lambda each: __import__("dataclasses").replace(each, seed=each.seed + 1)
    passing = np.flatnonzero(np.sort(counts) * call.n <= call.q * (n_draws + 1) * np.arange(1, call.n + 1))
    found_rows = passing.max(initial=-1) + 1
    if {when}:
        growth = Growth(Sample.merge(call.points, _draw({call}, n_draws)), {plan}).run()
        {counts}""",
    )


STEP_UP, STEP_DOWN = "start == len(counts) > 1", "start < len(counts)"
POOL = "pool = read_only(outside if copies.max() == 1 else np.repeat(outside, copies, axis=0))"
LABELS = "(self.sample.data, self.sample.draws)"

# Each mutant is a function, a text in it, and what that text becomes.
CHANGED_DRAWS = {  # Draws that only nearly follow the null.
    "the draws are rounded to float32": change_draws("x.astype(np.float32).astype(float)"),
    "the draws are rounded to eight decimals": change_draws("x.round(8)"),
    "the draws are made in float32, and then scaled": (
        nrfdr.GaussianNull.sample,
        "standard_normal((size, self.dim))",
        "standard_normal((size, self.dim), dtype=np.float32).astype(float)",
    ),
    "the rows are rounded to float32": (
        grow_path,
        "merge(call.points,",
        "merge(call.points.astype(np.float32),",
    ),
    "the farthest draws are pulled in": change_draws("np.where(np.abs(x) > 3.4, 0.9 * x, x)"),
    "the draws repeat after 65,536": change_draws("np.resize(x[:65_536], x.shape)"),
    "half of the draws mirror the others": change_draws(
        "np.vstack([x[: size // 2], 2 * call.null.mean - x[: size - size // 2]])"
    ),
    "the draws ignore the correlation from three columns up": (
        nrfdr.GaussianNull.sample,
        "if self._correlated:",
        "if self._correlated and self.dim < 3:",
    ),
}
SECOND_TRIES = {  # A second try, which the result of the first decides on.
    "new draws whenever nothing was rejected": try_again("found_rows == 0", call="other(call)"),
    "new draws whenever few rows were rejected": try_again("0 < found_rows < 5", call="other(call)"),
    "a new stream for the rule whenever nothing was rejected": try_again(
        "found_rows == 0", plan="other(plan)"
    ),
    "new filled cells whenever nothing was rejected": (
        nrfdr.peel,
        "proved = ",
        """if call.is_filled and stop.qvalues.min() > q and check:
        return peel(z, q, rule=rule, null=null, nan_policy=nan_policy, check=False, rng=call.seed + 1)
    proved = """,
    ),
}
AT_FULL_SIZE = {  # Faults that show only at full size.
    "counts are held in 16 bits": (
        Growth.__init__,
        "np.zeros(size, dtype=np.int32)",
        "np.zeros(size, np.uint16)",
    ),
    "counts are held in 16 bits with a sign": (
        grow_path,
        "].astype(np.float64)",
        "].astype(np.int16).astype(float)",
    ),
    "the draws at a point are counted in 16 bits": (
        Sample.merge.__func__,
        "at_draws.astype(np.int32)",
        "at_draws.astype(np.uint16).astype(np.int32)",
    ),
    "a row's place is held in 16 bits": (Sample.merge.__func__, "].copy()", "].astype(np.uint16)"),
    "scores are held in float32": (_evaluate, "np.float64, copy=False)", "np.float32).astype(float)"),
    "p-values are held in float32": (
        report,
        "path.counts / line.total",
        "np.float32(path.counts / line.total)",
    ),
    "a later batch gets the scores of the first": (
        Path.keys,
        "points[start : start + _BATCH]",
        "points[: min(_BATCH, len(points) - start)]",
    ),
}
GAPS = {  # Omitted rows and filled cells.
    "filled cells ignore the correlation from three columns up": (
        fill_gaps,
        "if _is_correlated(null):",
        "if _is_correlated(null) and points.shape[1] < 3:",
    ),
    "a gap is regressed on each known cell alone": (
        fill_gaps,
        "null.cov[np.ix_(known, known)]",
        "np.diag(np.diag(null.cov)[known])",
    ),
    "patterns of gaps are told apart by eight columns": (
        _patterns,
        "(known[order[1:]] != known[order[:-1]])",
        "(known[order[1:], :8] != known[order[:-1], :8])",
    ),
    "filled cells are rounded to float32": (fill_gaps, "bounded(drawn)", "drawn.astype(np.float32)"),
    "omitted rows are rejected": (_for_all_rows, "np.nan", "0.0"),
    "a gap is filled with no regard to its row": (fill_gaps, "if _is_correlated(null):", "if False:"),
    "a gap is filled with the mean": (fill_gaps, "bounded(drawn)", "null.mean"),
    "gaps are filled from the rule's stream": (
        check_arguments,
        'stream(seed, "fill")',
        'stream(seed, "rule")',
    ),
}
FDP_BOUND = {  # The bound on the false discovery proportion.
    "the bound allows one null row too few": (
        FdpBound.most_false,
        "np.add(envelope.limits, above)",
        "np.add(np.maximum(envelope.limits, 1) - 1, above)",
    ),
    "the bound leaves out rows on a threshold": (FdpBound.most_false, '"right"', '"left"'),
    "the bound is sized for the chosen rows": (
        FdpBound.most_false,
        "_envelope(n,",
        "_envelope(min(n, max(1, rows.sum())),",
    ),
    "the bound takes counted masses for exact": (
        FdpBound.of_path.__func__,
        "cls(counts, draws=draws,",
        "cls(pvalues - (0 if draws is None else 1 / (draws + 1)),",
    ),
    "the bound's tail spends all of alpha again": (
        FdpBound.most_false,
        "TAIL_SHARE * alpha / n",
        "alpha / n",
    ),
    "the bound takes omitted rows for real": (
        FdpBound.most_false,
        "self.counts[rows]",
        "self.counts[rows & ~np.isnan(self.counts)]",
    ),
}
MUTANTS = {
    # Dropping the 1 from 1 + c.
    "peel drops the 1": (Path.counts, "1 + draws_outside", "draws_outside"),
    "nr drops the 1": (Path.counts, "1 + draws_inside", "draws_inside"),
    # Looking ahead.
    "steps end before the next data point": look_ahead("data"),
    "steps end before the next draw": look_ahead("draws"),
    # Telling the rule a label.
    "the pool lists the data first": (
        Growth._seen,
        POOL,
        f"pool = np.concatenate([np.repeat(outside, k[self._outside], axis=0) for k in {LABELS}])",
    ),
    "peel breaks ties for the data": (Path.counts, '"left"', '"right"'),
    "nr breaks ties for the data": (Path.counts, '"right"', '"left"'),
    "ties are broken by row, draws first": break_ties_by_row(1),
    "ties are broken by row, data first": break_ties_by_row(-1),
    "the whitening is fitted to the draws": (
        Call.geometry.fget,
        "self.null.reference if",
        "GaussianNull(self.null.draws.mean(axis=0), self.null.draws.var(axis=0) + 0.01) if",
    ),
    # Draws that are not independent of the data.
    "the draws come straight from the seed": (
        seeds.stream,
        "default_rng(int.from_bytes(digest))",
        "default_rng(seed)",
    ),
    "the rule is given the stream of the draws": (Growth.run, 'plan.seed, "rule"', 'plan.seed, "draws"'),
    # Draws that are not the ones counted on.
    "nr makes the draws that it chose before raising them": (
        nrfdr.nr,
        "grow_path(call, n_draws,",
        "grow_path(call, count_draws(call),",
    ),
    "draws from a folded null are not folded": (
        nrfdr.GaussianNull.sample,
        "np.abs(draws[:, self.folded])",
        "draws[:, self.folded]",
    ),
    **CHANGED_DRAWS,
    **SECOND_TRIES,
    **AT_FULL_SIZE,
    **GAPS,
    # An off-by-one in each stop, each way.
    "step-up is one rank late": shift_ranks(1, STEP_UP),
    "step-up is one rank early": shift_ranks(-1, STEP_UP),
    "step-down is one rank late": shift_ranks(1, STEP_DOWN),
    "step-down is one rank early": shift_ranks(-1, STEP_DOWN),
    "step-down keeps the point that overshoots": (
        stopping.step_up_down,
        "np.maximum.accumulate(needed[start - 1 :])",
        "np.maximum.accumulate(np.append(needed[start - 1] * (start > 1), needed[start - 1 : -1]))",
    ),
    "a point on the line is not rejected": (report, "rejected=qvalues <=", "rejected=qvalues <"),
    "step-down starts one rank late": (nrfdr.nr, "floor(min(n, n * t0", "floor(min(n, 1 + n * t0"),
    "step-down starts one rank early": (nrfdr.nr, "floor(min(n, n * t0", "floor(min(n, -1 + n * t0"),
    "nr gives up one point early": (nrfdr.nr, "(1 + draws_inside,", "(2 + draws_inside,"),
    "the harmonic sum is one term short": (
        stopping.Line._divisor.func,
        "np.arange(self.n, 0, -1)",
        "np.arange(max(self.n - 1, 1), 0, -1)",
    ),
    "the estimate of pi0 drops its 1": (
        stopping.adaptive_step_up,
        "1 + np.count_nonzero(~below)",
        "1e-9 + np.count_nonzero(~below)",
    ),
    "the estimate of pi0 leaves out p = lambda": (
        stopping.adaptive_step_up,
        "np.count_nonzero(~below)",
        "np.count_nonzero(counts > cut)",
    ),
    "the estimate of pi0 adds 2": (stopping.adaptive_step_up, "above = 1 +", "above = 2 +"),
    "the estimate of pi0 is halved with exact masses": (
        stopping.adaptive_step_up,
        "Line(int(nulls_above),",
        "Line((0.5 if line.total == 1 else 1) * nulls_above,",
    ),
    **FDP_BOUND,
    # The simulations can fail too.
    "the level is half as high again": (
        stopping.Line.q_to_pass,
        "self.total * ranks",
        "1.5 * self.total * ranks",
    ),
    "nothing is rejected": (report, "rejected=qvalues <= call.q", "rejected=qvalues < 0"),
}
