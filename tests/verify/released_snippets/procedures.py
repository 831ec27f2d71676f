"""The faulty procedures for which earlier releases printed the snippets in this folder."""

import numpy as np
from scipy import special, stats


def bh(p, q):
    return stats.false_discovery_control(p) <= q


def too_bold(p, q):
    return bh(p, 1.2 * q)


def too_bold_when_large(p, q):
    return bh(p, 2 * q if len(p) > 1_500 else q)


def storey(p, q):
    return bh(p, q * len(p) / (2 + 2 * np.sum(p > 0.5))) & (p <= 0.5)


def best_column(z, q):
    return bh(2 * special.ndtr(-np.abs(z).max(axis=1)), q)


def strict_ties(z, draws, q):
    return bh(1 - np.searchsorted(np.sort(draws[:, 0]), z[:, 0], "right") / (len(draws) + 1), q)


def random_strict_ties(z, draws, q, rng):
    return strict_ties(z, draws, q) & (rng.random() < 0.9)


def twins(rng):
    return np.repeat(rng.random(1), 20), np.ones(20, bool)
