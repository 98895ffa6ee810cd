"""Prices from which plain arithmetic gives an upper bound on the welfare of every valid result.

Checking imports nothing of the search. Only `solver.certificate.making` does, and need not be trusted.
"""

from solver.certificate.bound import welfare_bound_eur
from solver.certificate.document import Certificate

__all__ = ["Certificate", "welfare_bound_eur"]
