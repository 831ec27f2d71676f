"""The constants of the estimator, with where each comes from.

"Tuned" marks a value that was chosen by trial, on the cases of `nrfdr bench shapes` and on random problems
from seeds below `FIRST_TEST_SEED`. No theory stands behind it. A name in brackets is the part of the
estimator that the value belongs to: `nrfdr bench ablation` measures what that part earns.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The constants of `Mixture`. They are for research on the estimator, and may change between releases."""

    trust_null: bool = False

    # THE MODEL. A fixed grid of variances stands in for a scale mixture, as in Stephens (2017).
    underdispersed_variances: tuple[float, ...] = (0.6, 0.25, 0.02)
    diffuse_variances: tuple[float, ...] = (1.6, 2.5, 4, 10)
    outlier_variance: float = 100
    # The log of a χ² with d degrees of freedom has standard deviation √(2/d). At 12 that is the grid's step.
    shell_columns: int = 12
    tail_inflation: float = 4  # Over √d, so about three such deviations. [wide copies]
    sparse_shares: tuple[float, ...] = (0, 0.25)  # Exactly one column, or a quarter of them. [sparse terms]
    sparse_variance: float = 12  # An effect of about 3.3, where a single z-value starts to be a discovery.
    variance_range: tuple[float, float] = (0.01, 400)  # Bounds keep the likelihood finite (Hathaway 1985).
    max_components: int = 16  # A limit on time.
    max_axes: int = 10  # A limit on time. [further axes]

    # THE PRIORS, all tuned.
    initial_share: float = 0.01  # Of the rows, for each diffuse term.
    minor_share: float = 0.05  # Of a new component, for its mirror image and for its wide copies.
    size_prior: tuple[float, float] = (0.3, 0.8)  # The exponents a and b of m^a/(1 + m)^b.
    null_prior: float = 10  # Pseudo-observations of the null.
    # For the mean off the first axis, and the log variances: along an axis, across the axes, of a column.
    cauchy_scales: tuple[float, float, float, float] = (1, 0.2, 0.07, 0.1)
    # For an axis: the share of its length that is common to its nonzero entries, and the pattern's prior
    # chance. Urbut, Wang, Carbonetto and Stephens (2019) use like patterns for covariances. [shrinkage]
    dense_patterns: tuple[tuple[float, float], ...] = ((0, 0.5), (0.8, 0.1), (1, 0.15))
    sparse_patterns: tuple[tuple[float, float], ...] = ((0, 0.1), (1, 0.15))

    # THE FIT. These trade power for time, and were tuned.
    iterations: int = 5
    tolerance: float = 0.5  # The gain in log likelihood from moving one parameter by its standard error.
    sample_size: int = 8_000
    sample_per_column: int = 250
    late_sample_share: float = 0.6  # Once half of the mass is peeled, labels make up for a smaller sample.
    trusting_sample_factor: float = 4  # With `trust_null`, where the first step must already be right.
    # A defensive mixture (Hesterberg 1995): the shares of n by which any point, and a far one, are signal.
    sampling_floor: float = 0.15
    sampling_diffuse: float = 0.03

    # THE PENALTIES, in units of log likelihood.
    base_penalty: float = 3  # Prior odds of 20 to 1 against each addition.
    occam_offset: float = 0.3  # Tuned.
    # For each free direction of a wider and of a narrower axis. Noise gains about 1; the rest is tuned.
    axis_penalty: tuple[float, float] = (1.1, 2)
    scaled_column_share: float = 0.2  # The prior chance that a column has a scale of its own. Tuned.
    max_departure_penalty: float = 4  # Tuned.

    # THE SEARCH, all tuned.
    trial_share: float = 0.5  # A proposal that gains this share of its penalty is tried.
    keep_share: float = 0.6  # A component that gains this share of its penalty is kept.
    max_trials: int = 6
    far_starts: int = 150  # [far starts]
    far_points: int = 600
    narrow_starts: int = 128  # At most. [narrow starts]
    points_per_narrow_start: int = 200
    narrow_volume: float = 0.03  # Of the null's.
    finalists: int = 3
    start_distance: float = 2.5
    min_separation: float = 1.5  # Two equal Gaussians have two modes only beyond 2.
    min_points: float = 2.5  # Lone outliers are left to the diffuse terms.
    column_scales_from: int = 6  # With fewer columns, axes do as well. [column scales]
    centred_from: int = 6  # Likewise. [centred components]
    full_covariance_columns: int = 20  # At most, as its cost grows with d⁴. [full covariance]
    full_covariance_iterations: tuple[int, int] = (4, 8)  # Before and after the first look at its gain.
    min_overlap: float = 0.1  # The cosine between the responsibilities of components that it replaces.
    scan_columns: int = 6  # At most. With more, a tight cluster is dense enough to show in a sample. [scan]
    scan_radius: float = 2.75  # Farther out, there is time to find a cluster later.
    scan_cell_points: int = 200  # Expected in the central cell.

    # THE AVERAGING, all tuned.
    averaged_proposals: int = 3  # [averaging over proposals]
    proposal_weights: tuple[float, float] = (0.25, 0.7)  # See `averaging._weights`.
    proposal_variance: float = 0.25  # At least.
    error_inflation: tuple[float, float] = (1, 0.4)  # Across the axes and along them. [predictive variance]
    negligible_share: float = 0.025  # Of the signals. A smaller term is not worth the time to score it.
    # What counts as a conservative null: a narrow component this near the origin, or this share of the rows.
    central_distance: float = 1.2
    conservative_share: float = 0.1

    # THE SCHEDULE, all tuned.
    first_mass: float = 0.04
    # While more than the first number of the mass is left, a step keeps the second number's share of it.
    kept_shares: tuple[tuple[float, float], ...] = ((0.9, 0.88), (0.5, 0.68), (0.1, 0.45), (0, 0.35))
    fine_kept_share: float = 0.65  # While the fit has more to learn. [fine steps]
    settled_kept_share: float = 0.3  # Once it has not.
    fine_range: tuple[float, float] = (0.1, 0.9)  # Of the estimated FDP.
    early_mass: float = 0.7  # Up to here, an uncertain fit is worth a costly search.
    settled_error: float = 0.02  # An axis with this squared error loses 1% of a shift's length.
    last_fdp: float = 0.05
    last_draws: int = 20
