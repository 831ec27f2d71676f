"""Every statistical constant of the estimator, with where it comes from."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    trust_null: bool = False

    # The model.
    underdispersed_variances: tuple[float, ...] = (0.6, 0.25, 0.02)
    diffuse_variances: tuple[float, ...] = (1.6, 2.5, 4, 10)
    outlier_variance: float = 100
    shell_columns: int = 12
    sparse_shares: tuple[float, ...] = (0, 0.25)
    sparse_variance: float = 12
    tail_inflation: float = 4
    variance_range: tuple[float, float] = (0.01, 400)
    max_components: int = 16
    max_axes: int = 10

    # The priors.
    initial_share: float = 0.01
    minor_share: float = 0.05
    size_prior: tuple[float, float] = (0.3, 0.8)
    null_prior: float = 10
    cauchy_scales: tuple[float, float, float, float] = (1, 0.3, 0.1, 0.1)
    dense_patterns: tuple[tuple[float, float], ...] = ((0, 0.5), (0.8, 0.1), (1, 0.15))
    sparse_patterns: tuple[tuple[float, float], ...] = ((0, 0.1), (1, 0.15))

    # The fit.
    iterations: int = 5
    tolerance: float = 0.5
    sample_size: int = 8_000
    sample_per_column: int = 250
    late_sample_share: float = 0.6
    sampling_floor: float = 0.15
    sampling_diffuse: float = 0.03

    # The search.
    base_penalty: float = 3
    occam_offset: float = 0.3
    axis_penalty: tuple[float, float] = (1.1, 2)
    scaled_column_share: float = 0.2
    trial_share: float = 0.4
    keep_share: float = 0.6
    max_trials: int = 6
    far_starts: int = 150
    far_points: int = 600
    narrow_starts: int = 48
    narrow_volume: float = 0.03
    finalists: int = 3
    start_distance: float = 2.5
    min_separation: float = 1.5
    min_points: float = 2.5
    column_scales_from: int = 6

    # The averaging.
    averaged_proposals: int = 3
    proposal_weight: float = 0.5
    cautious_diffuse: float = 0.15
    cautious_tail: float = 0.3
    error_inflation: float = 0.5
    negligible_share: float = 0.003
    central_distance: float = 1.2
    conservative_share: float = 0.1

    # The schedule.
    first_mass: float = 0.04
    kept_shares: tuple[tuple[float, float], ...] = ((0.9, 0.88), (0.5, 0.68), (0.1, 0.45), (0, 0.35))
    fine_kept_share: float = 0.65
    fine_range: tuple[float, float] = (0.1, 0.9)
    caution_range: tuple[float, float] = (0.6, 0.95)
    settled_error: float = 0.02
    last_fdp: float = 0.05
    last_draws: int = 20
