"""welfare = the orders' surplus + the network's rent, at any prices. So it is at most what each could earn alone."""

import numpy as np

from solver.case import Case
from solver.certificate import orders
from solver.certificate.document import Certificate
from solver.certificate.grid import add_grid
from solver.certificate.tally import Tally


def welfare_bound_eur(case: Case, certificate: Certificate) -> float:
    """No valid result has more welfare, whatever its curtailment. Raises `InputError` for a list of a wrong length."""
    tally = Tally()
    prices = add_grid(case, certificate, tally)
    orders.add_plain_orders(case, prices, tally)
    orders.add_blocks(case, certificate, prices, tally)
    orders.add_flexible_orders(case, prices, tally)
    orders.add_complex_orders(case, certificate, prices, tally)
    orders.add_storage_orders(case, certificate, prices, tally)
    tally.add(0.0, _largest_price(certificate, float(np.abs(prices).max(initial=0.0))) * orders.total_mw(case))
    return tally.total * case.period_hours


def _largest_price(certificate: Certificate, derived: float) -> float:
    """A derived price is as inexact as the largest number that went into it."""
    tables = (getattr(certificate, name) for name in certificate.__struct_fields__ if name != "format")
    lists = (values for table in tables for values in table.values() if isinstance(values, list))
    return max([derived, *(max(map(abs, values), default=0.0) for values in lists)])
