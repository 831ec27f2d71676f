"""How far each step goes, how many points it fits, and when it searches.

A rule is not told q. It goes by the estimated false discovery proportion of the rows that are left.
"""

from nrfdr.core.protocol import Seen
from nrfdr.rules.mixture.fit import Fit
from nrfdr.rules.mixture.settings import Settings


def is_settled(fit: Fit) -> bool:
    """Whether there are components, and the squared errors of all their axes have a small sum."""
    errors = [fit.axis_errors(k).sum() for k in range(len(fit.model.components))]
    return bool(errors) and len(fit.observations.x) * sum(errors) < fit.settings.settled_error


def sample_size(seen: Seen, settings: Settings) -> float:
    """How many points to fit."""
    size = settings.sample_size * (1 if seen.mass < 0.5 else settings.late_sample_share)
    size += settings.sample_per_column * int(seen.z.shape[1])
    return size * settings.trusting_sample_factor if settings.trust_null else size


def tries_full_covariance(seen: Seen, fit: Fit) -> bool:
    """It is costly, so it waits for labels, and is not tried on components that are clearly shifts."""
    if fit.settings.trust_null or not len(seen.draws):
        return fit.settings.trust_null
    is_shaped = any(each.is_narrow or each.variances.max() > 1.5 for each in fit.model.components)
    return is_shaped or (seen.mass < fit.settings.early_mass and not is_settled(fit))


def steps_to_next_search(seen: Seen, has_grown: bool, settled: bool) -> int:
    """A search that finds nothing spares the next step its own, except in the first tenth of the mass."""
    if has_grown or (seen.pool is not None and seen.mass < 0.1):
        return 1
    return 3 if settled else 2


def next_mass(seen: Seen, settings: Settings, has_components: bool, settled: bool) -> float:
    """Peel gently at first, and wherever the fit has more to learn. Finish once nearly all is signal."""
    outside, fdp = 1 - seen.mass, _estimated_fdp(seen)
    if seen.n_draws - len(seen.draws) < settings.last_draws or fdp < settings.last_fdp:
        return 1.0
    if not has_components and not len(seen.draws):
        return settings.first_mass  # A few labels from the centre show whether a cluster hides there.
    kept = next(share for least, share in settings.kept_shares if outside > least)
    if settled and fdp < settings.fine_range[1]:
        kept = min(kept, settings.settled_kept_share)
    elif settings.fine_range[0] < fdp < settings.fine_range[1]:
        kept = max(kept, settings.fine_kept_share)
    return 1 - outside * kept


def _estimated_fdp(seen: Seen) -> float:
    return seen.n * (1 - seen.mass) / (seen.n - len(seen.z))
