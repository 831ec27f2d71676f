"""The statistical constants that side information adds to `Mixture`'s.

The samples' sizes only bound the time.
"""

from dataclasses import dataclass

from nrfdr.rules.mixture.settings import Settings


@dataclass(frozen=True)
class SideSettings:
    """What differs between the rule for whole rows and the rule for one column."""

    mixture: Settings
    sample: int  # Rows that the components are fitted to.
    first_searches: int  # At most, before the naming.
    search_every: int  # Steps of peeling. 0 means that there is no later search.


FOR_ROWS = SideSettings(Settings(), sample=5_000, first_searches=3, search_every=2)
# The other columns are never masked, so one search finds nearly all that there is. The further sparse
# terms stand for columns whose signals are unrelated.
FOR_COLUMNS = SideSettings(
    Settings(sparse_shares=(0, 0.04, 0.12, 0.3), iterations=3), sample=3_000, first_searches=1, search_every=0
)

WEIGHTS_SAMPLE = 25_000  # Rows that the weights are fitted to.
SAMPLING_FLOOR = 0.1  # A row's chance of being sampled goes as this plus its chance of being a signal.

# The other columns, in `locate`.
CLEAR_EFFECT = 2.0  # A restart's effect in the tested column. Masking hides the sign of one under about 1.
MOST_OTHER_COLUMNS = 5  # With 3, up to 7% of the power was lost. With all of them, at most 2% was gained.
ROUGH_SIGNALS = 0.1, 7.0  # The share and the variance of a column's signals, before any fit.
LONGEST_BEYOND_NULL = 4  # A row that is longer than a null row by more than this counts as if it were not.

# The terms.
LADDER = (0.5, 1, 1.6, 2.4, 3.5)  # Lengths of shifts, less than a standard deviation apart in the main.
LADDER_SHARE = 0.1  # A rung's prior size, as a share of the components' in its direction.
MOST_DIRECTIONS = 4
PARALLEL = 0.9  # The cosine above which two components share a direction.

# The weights.
PRIOR_ROWS = 20  # Rows' worth of belief that the terms' sizes are those of the fitted mixture.
AMPLITUDES = (0.02, 0.08, 0.3, 1.2, 5.0)  # Prior variances of an effect, on the scale of log odds.
WIDTHS = (0.3, 0.12, 0.05, 0.02)  # Of the kernels, as shares of the rows.
TRAIT_ODDS = 0.3  # The prior odds that covariates move a trait, where those for the share are even.
MOST_INTERACTING = 4  # Pairs are tried among this many covariates, those with the largest effects.
MOST_SWEEPS, TOLERANCE = 10, 0.5  # With 3 sweeps, the oestrogen data lost a tenth of their discoveries.

# The schedule.
MIRROR_COST = 0.02  # Of the expected list, for each mirror. With 0, the oestrogen data can lose a quarter.
PEELED_SHARE = 0.55  # Of the rows left that look null, in each step.
LAST_STEP_FROM = 1.4  # The estimated false share at which all the rest is ranked, as a multiple of q.
