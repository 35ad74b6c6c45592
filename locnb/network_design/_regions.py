"""Nested regions of the network, and the best sites within limits on each region.

Neighbouring sites stand in for each other, so shutting one hardly raises a bound. A
limit on the number of facilities in their whole region does.
"""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from locnb._core.ascent import FREE, OPEN, SHUT
from locnb._core.compiling import subroutine


def regions(distance: np.ndarray) -> np.ndarray:
    """Regions × nodes, whether each holds the node: average-linkage clusters.

    Two regions are nested or apart. Each comes after those inside it, so the last is
    the whole network.
    """
    n = len(distance)
    if n == 1:
        return np.ones((1, 1), bool)
    apart = np.minimum(distance, distance.T)
    apart /= apart.max() or 1.0
    members = list(np.eye(n, dtype=bool))
    for one, other, *_ in hierarchy.linkage(squareform(apart, checks=False), "average"):
        members.append(members[int(one)] | members[int(other)])
    return np.array(members[n:])


@subroutine
def choose_sites(
    members: np.ndarray, quotas: np.ndarray, ranked: np.ndarray, sites: np.ndarray
) -> bool:
    """Decide the FREE `sites`, preferring those `ranked` first. False if none fit.

    `quotas` is regions × 2: the fewest and the most facilities. Since regions are
    nested, it is best that each in turn opens only the sites that it must, and shuts
    only those that it cannot have. The last region's quotas are both r.
    """
    for region in range(len(members)):
        fewest, most = quotas[region, 0], quotas[region, 1]
        if fewest == 0 and most == quotas[-1, 1] and region < len(members) - 1:
            continue
        count = 0
        for k in range(len(sites)):
            count += members[region, k] and sites[k] == OPEN
        if count > most:
            return False
        for k in ranked:
            if members[region, k] and sites[k] == FREE:
                count += 1
                sites[k] = OPEN if count <= fewest else FREE if count <= most else SHUT
        if count < fewest:
            return False
    return True
