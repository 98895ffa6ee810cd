"""The textbook model in cvxpy, with a variable for each order. It shares no code with the search.

`solve` goes through all selections of a small book, best first, until one has prices that fit. That is the optimum,
with three exceptions, where it may miss a better result or the only one. A PUN order in part is tried only at the
volume with the most welfare. So is a partial block, an order with a span or a storage order beside a clipped price.
And no zone's position is held back to make a region intuitive.
"""

from solver.reference.selections import solve

__all__ = ["solve"]
