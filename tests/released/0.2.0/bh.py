from scipy import stats


def bh(p, q):
    return stats.false_discovery_control(p) <= q
