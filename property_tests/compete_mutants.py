"""One-line faults of `compete` and `locate`, in the form of `mutants.py`."""

import nrfdr
from nrfdr.core import masking
from nrfdr.core.competition import Competition
from nrfdr.procedures.competition import contest, decoys, locating

NAMED = "_as_scores(ranking, [shape], self.left)"
IS_REAL = "(np.arange(shape[1]) == real[:, None])"
STEP = "order = order[keys[order] <= keys[order[count - 1]]]"
SIDE, RULE = "np.hstack([residuals, side.values])", "ColumnMixture(call.d - 1)"


def look_ahead(label):
    """End each step just before the next row with this label."""
    ahead = f"keys[(keys > end) & (self.wins[rows] == {label})].min(initial=np.inf)"
    return Competition._peel, STEP, f"end = keys[order[count - 1]]; order = order[keys[order] < {ahead}]"


# Each mutant is a function, a text in it, and what that text becomes.
MUTANTS = {
    # The stop.
    "the estimate drops its 1": (Competition._estimate, "1 + mirrors,", "1e-9 + mirrors,"),
    "the estimate adds 2": (Competition._estimate, "1 + mirrors,", "2 + mirrors,"),
    "the estimate counts one mirror too many in each row": (
        Competition._estimate,
        "self.n_mirrors * targets",
        "(self.n_mirrors + 1) * targets",
    ),
    "a row is judged after it has left": (Competition._peel, '"left"', '"right"'),
    "a row on the line is not rejected": (
        nrfdr.compete,
        "record.qvalues <= call.q",
        "record.qvalues < call.q",
    ),
    "the mirrors are rejected too": (Competition.qvalues.fget, "self.wins,", "self.step_of != 0,"),
    "the peeling ends as soon as it could stop": (
        Competition._is_settled,
        ">= lowest)",
        ">= lowest or lowest <= self.plan.q)",
    ),
    # A target or a mirror that is named after the label was seen.
    "a tie for the target goes to the real value": (Competition._name, NAMED, f"{NAMED} + 1e-9 * {IS_REAL}"),
    "a real value that is neither becomes the target": (
        Competition._name,
        "self.wins = real == self.target",
        "self.wins = (real[:, None] != self.mirrors).all(axis=1)",
    ),
    "the naming is shown the real values": (
        Competition._masked,
        "np.where(self.left,",
        "np.where(self.left & (self.target is not None),",
    ),
    "the naming is shown how often the first candidate is real": (
        Competition._masked,
        "(None, None)",
        "(int((masking.real == 0).sum()), None)",
    ),
    # Telling the rule a label, or acting on one, during the peeling.
    "mirrors leave first among rows that tie": (
        Competition._peel,
        "order = stable_order(keys)",
        "keys = keys + 1e-9 * self.wins[rows]; order = stable_order(keys)",
    ),
    "steps end before the next target": look_ahead(True),
    "steps end before the next mirror": look_ahead(False),
    # Candidates or rows in an order that tells.
    "the real value is the first candidate": (
        masking.Masking.of.__func__,
        "_sorted_within_rows(candidates, rng)",
        "np.tile(np.arange(candidates.shape[1]), (n, 1))",
    ),
    "candidates are sorted by their first column alone": (
        masking._sorted_within_rows,
        "order[tied] = np.lexsort([by_chance, *np.moveaxis(candidates[tied], 2, 0)[::-1]], axis=1)",
        "order[tied] = np.lexsort([candidates[tied][:, :, 0]], axis=1)",
    ),
    "equal candidates keep their order": (masking._sorted_within_rows, "[by_chance,", "[0 * by_chance,"),
    "the rows are shown in the order of their real values": (
        masking.Masking.of.__func__,
        "candidates.reshape(n, -1), side",
        "z, side",
    ),
    "rows with the same candidates keep their order": (
        masking.sorted_rows,
        "rng.permutation(len(table))",
        "np.arange(len(table))",
    ),
    # Decoys that give the real value away.
    "the shells have unequal masses": (decoys._from_shells, "special.chdtri(d,", "special.chdtri(d + 1,"),
    "the shells ignore the correlation": (
        decoys._from_shells,
        "null.squared_radius(z)",
        "(np.square(z - null.mean) / np.diag(null.cov)).sum(axis=1)",
    ),
    "the cells ignore the null's scale": (
        decoys._from_cells,
        "null.whiten(z)[:, 0]",
        "(z - null.mean)[:, 0]",
    ),
    "the cells of a folded null are those of a signed one": (
        decoys._from_cells,
        "2 if null.folded[0]",
        "1 if True",
    ),
    "a decoy comes from the cell beside the matched one": (
        decoys._from_cells,
        "offset[:, None]]",
        "(offset[:, None] + 1) % cells.shape[1]]",
    ),
    "a decoy lies at the middle of its cell": (decoys._from_cells, "rng.random(others.shape)", "0.5"),
    "a decoy is an exact quantile": (decoys._from_cells, "_BLUR *", "0 *"),
    "rounded values get fine cells": (decoys._from_cells, "if _is_rounded(white, cells.size):", "if False:"),
    "a sampled null's draws are used twice": (decoys.dealt_decoys, "replace=False", "replace=True"),
    "a sampled null's draws are dealt in order": (
        decoys.dealt_decoys,
        "rng.choice(len(draws), (n, count), replace=False)",
        "np.arange(n * count).reshape(n, count)",
    ),
    "the rule is given the stream of the decoys": (Competition.run, '"rule"', '"decoys"'),
    # The tail and the bound on the FDP.
    "the stop keeps all of q beside the tail": (contest.with_tail, " / (1 - TAIL_SHARE)", ""),
    "the tail is not divided among the rows": (contest.with_tail, " * len(pvalues)", ""),
    "the tail of locate is one-sided": (locating._test_column, "2 * special.ndtr", "special.ndtr"),
    "the bound's counts drop their 1": (Competition._peel, "= 1 + mirrors_left", "= mirrors_left"),
    "the bound counts one mirror too many in each row": (
        contest.CompetitionRecord.fdp_bound.func,
        "mirrors=self.n_mirrors",
        "mirrors=self.n_mirrors + 1",
    ),
    "the mirrors left are counted in 16 bits": (
        Competition._peel,
        "mirrors - (ahead - targets_gone)",
        "(mirrors - (ahead - targets_gone)).astype(np.uint16)",
    ),
    # A column's rule that has seen the real column.
    "a column's rule was fitted to the real column": (
        locating._test_column,
        RULE,
        f"lambda m, rule={RULE}: rule(m) if m.target is not None else "
        "rule(m).scores + 0.1 * np.isin(m.candidates[:, :, 0], column)",
    ),
    "a column's side information is scaled by the real row": (
        locating._test_column,
        SIDE,
        "np.hstack([residuals * (1 + 0.01 * np.tanh(points[:, [j]])), side.values])",
    ),
    "the other columns are not regressed on the tested one": (locating.split_off, "* slopes\n", "* 0\n"),
    "the regression is fitted to the table": (
        locating.split_off,
        "* slopes\n",
        "* np.linalg.lstsq(centred[:, [j]], centred[:, others])[0]\n",
    ),
    "the regression ignores the column's scale": (
        locating.split_off,
        "* slopes\n",
        "* slopes * null.cov[j, j]\n",
    ),
    "filled cells are tested": (nrfdr.locate, "~np.isnan(call.z[rows, j])", "np.ones(call.n, dtype=bool)"),
}
