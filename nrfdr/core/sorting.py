"""The sorts by value that hide which points are rows and which are draws or decoys.

The proofs need one thing of this file. The distinct rows, and their order, must depend only on the set of
values, and never on the order in which they were passed.
"""

import numpy as np

from nrfdr.common.arrays import Floats, Ints


def stable_order(keys: Floats) -> Ints:
    """`np.argsort(kind="stable")`, several times faster when keys seldom tie."""
    order = np.argsort(keys)
    tied = _in_ties(keys[order])
    among_tied = order[tied]
    order[tied] = among_tied[np.lexsort((among_tied, keys[among_tied]))]
    return order


def distinct_rows(points: Floats) -> tuple[Floats, Ints]:
    """The distinct rows in lexicographic order, and each row's place among them.

    This is `np.unique(axis=0)`, many times faster when the first column seldom ties.
    """
    first = np.ascontiguousarray(points[:, 0])
    order = np.argsort(first)
    tied = _in_ties(first[order])
    order[tied] = order[tied][np.lexsort(points[order[tied]].T[::-1])]
    is_new = np.ones(len(points), dtype=bool)
    is_new[tied[1:]] = (points[order[tied[1:]]] != points[order[tied[:-1]]]).any(axis=1)
    place = np.empty(len(points), dtype=np.intp)
    place[order] = np.cumsum(is_new) - 1
    return points.take(order[is_new], axis=0), place


def _in_ties(ordered: Floats) -> Ints:
    """The places of sorted values that equal a neighbour."""
    same = ordered[1:] == ordered[:-1]
    return np.flatnonzero(np.append(same, False) | np.append(False, same))
