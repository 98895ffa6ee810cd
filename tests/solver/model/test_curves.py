import numpy as np

from solver import parse_case
from solver.model.market import Market
from solver.model.orders.curves import MANY_SEARCHES
from tests.solver.random_books import larger_book


def test_many_searches_at_once_find_what_a_few_at_a_time_do():
    curves = Market(parse_case(larger_book(0, "blocks"))).program.curves
    rng = np.random.default_rng(0)
    point = rng.integers(len(curves.price), size=2 * MANY_SEARCHES)
    curve = curves.owner[point]
    shift = rng.choice([-1e6, -1e-9, 0.0, 1e-9, 1e6], len(point))
    price = curves.price[point] + shift
    supply_mw = curves.above_mw[point] + shift
    located = curves.locate(curve, price)
    reached = curves.place_of(curve, supply_mw)[0]
    for few in np.split(np.arange(len(point)), 4):
        assert (located[few] == curves.locate(curve[few], price[few])).all()
        assert (reached[few] == curves.place_of(curve[few], supply_mw[few])[0]).all()
