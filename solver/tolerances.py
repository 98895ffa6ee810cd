"""Every tolerance of the model, the clearing and the search. The verifier and the reference keep their own.

Prices are in EUR/MWh, and welfare in EUR an hour unless its name says EUR. For prices and for power there are three
grades: what is rounding `NOISE`, how `EXACT` a sub-problem is solved, and what counts as the `SAME` afterwards.
"""

# Prices
NOISE_PRICE = 1e-9
EXACT_PRICE = 1e-7
SAME_PRICE = 1e-6
SURE_LOSS = 1e-5  # a loss that no choice among equal prices can explain
CLEAR_LOSS = 1e-3  # a loss that the sampling of the curves cannot explain
NARROW_SLOPE = 2e-9  # a slope no wider than this counts as a step
PUN_BALANCED = 2e-9

# Power
NOISE_MW = 1e-9
EXACT_MW = 1e-7
SAME_MW = 1e-6
SAFE_MW = 1e-5  # the margin that a conclusion keeps from several errors of `SAME_MW`
CLEAR_MW = 1e-3  # room that is surely no rounding error
COARSE_MW = 1e-8  # an order is steep if the last bit of its price moves it by more
LEAST_MW = 1e-20  # a smaller bid counts as this much, which no result shows and which can be divided by
PUN_EDGE_MW = 1e-4
PUN_EXACT_MW = 2e-7

# Ratios and factors
EXACT_RATIO = 1e-7
SAME_RATIO = 1e-6
FINE_SPREAD = 1e-3  # between a flow-based constraint's factors: below it, the row is magnified
NO_SPREAD = 1e-11  # a million MW would load the constraint by no more than the rules' tolerance

# Welfare
SAME_WELFARE = 1e-6
NEGLIGIBLE_EUR = 0.002  # a node that cannot gain more is dropped
PROVED_EUR = 0.01  # a result with no larger gap is optimal

# Linear and quadratic programs, in the units of their own rows and columns
LP_FEASIBLE = 1e-7
LP_LOOSELY_FEASIBLE = 1e-6
MIP_FEASIBLE = 1e-8
FEASIBLE = 2e-7  # for a point that an earlier program gave
FIXED_WIDTH = 1e-10  # a column with no more room is fixed
QP_OPTIMAL = 1e-9
NOISE_DUAL = 1e-9
NOISE_IN_RAY = 1e-13  # a share of its largest multiplier
NOISE_IN_PROBE = 1e-12  # of a direction whose entries are at most 1
