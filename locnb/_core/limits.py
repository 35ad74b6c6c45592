"""Limits on size that the readers, the distances, the solvers and the planner share.

A limit of one solver alone stands in its `_problem.py`.
"""

#: The side of the largest square matrix of costs, which takes 288 MB.
MOST_NODES = 6000
#: The entries of any matrix of costs.
MOST_PAIRS = MOST_NODES**2
#: Customers, and sites, that are given by coordinates and need no matrix.
MOST_PLACES = 200_000
#: Scenarios × customers.
MOST_DEMANDS = 25_000_000
