"""The work on one node: relax it, cut it, and then drop it, split it or clear it.

A worker shares nothing that it changes, so workers may run side by side or in turn with the same outcome.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from solver.case import Floats
from solver.clearing.allocation import Allocation, allocate
from solver.clearing.curtailment_levels import best_level
from solver.clearing.prices.mid_points import Refusal, find_prices
from solver.clearing.selection import Clearing, Solution
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Point, Relaxation
from solver.model.sampled import REACH, SampledRelaxation
from solver.model.states import OPEN, States
from solver.search.binaries import Binaries
from solver.search.bounds.lasting_refusals import holds_in_a_loser, menders
from solver.search.bounds.min_income.subnetworks import Subnetworks
from solver.search.branching.pseudo_costs import PseudoCosts
from solver.search.branching.splits import Branching, next_flip, split_blindly
from solver.search.incumbent import Incumbent
from solver.search.node import Node, Split
from solver.search.statistics import Statistics
from solver.tolerances import SAME_MW
from solver.work import NumericalFailure

ROOT_CUT_ROUNDS = 50
CUT_ROUNDS = 5
MAX_CUTS = 20_000
SHARE_OF_GAP = 0.03  # how closely a node's curves are sampled
COARSEST_EUR = 50.0
COARSEST_GRADUAL_EUR = 200.0
SHARE_OF_WIDE_GAP = 1e-4
MAX_REMEMBERED = 2000


class Separator(Protocol):
    def restrict(self, known: States, costs: Floats, budget: float) -> None:
        """Later cuts need hold only for selections that agree with `known`, and whose states cost at most `budget`."""

    def separate(self, point: Point) -> tuple[sparse.csr_matrix, Floats] | None:
        """Rows over the program's columns, and their lower bounds, that the point breaks."""


class SeparatorPlugin(NamedTuple):
    name: str
    make: Callable[[Market], Separator | None]  # None where its cuts do not hold


class Common(NamedTuple):
    """What all workers read."""

    binaries: Binaries
    incumbent: Incumbent
    subnetworks: Callable[[], Subnetworks]
    separators: tuple[SeparatorPlugin, ...]
    statistics: Statistics
    root: Node
    point: Point  # the root's


class Worker:
    def __init__(self, common: Common, clearing: Clearing, relaxation: Relaxation) -> None:
        """`relaxation` serves the nodes, and may be the clearing's own."""
        self.market = clearing.market
        self.clearing = clearing
        self.relaxation = relaxation
        self.binaries = common.binaries
        self.incumbent = common.incumbent
        self._common = common
        self._root_point = common.point
        self._cuts_cutoff = np.nan
        self._last: tuple[Box, Point] | None = None
        self._refusals: dict[bytes, Refusal] = {}

    @cached_property
    def _separators(self) -> dict[str, Separator]:
        made = {plugin.name: plugin.make(self.market) for plugin in self._common.separators}
        return {name: separator for name, separator in made.items() if separator is not None}

    @property
    def _needs_certificates(self) -> bool:
        """Until there is a solution the search may end in `infeasible`, so only a checked ray rules anything out."""
        return self.incumbent.best is None

    def near_the_nodes(self) -> Clearing:
        """For a dive from a node. It starts where the nodes' LP stands, and leaves that there."""
        if self.relaxation is self.clearing.relaxation or self._separators:
            return self.clearing
        return Clearing(self.market, self.relaxation.copy(), self.clearing.is_thorough)

    def work_on(self, node: Node, pseudo_costs: PseudoCosts) -> Split:
        split = Split(node, self.incumbent.cutoff(node.level))
        if node.flips is not None:
            next_flip(self.binaries, split, node.flips)
            return split
        try:
            self._solve(split, pseudo_costs)
        except NumericalFailure:
            self.clearing.work.fallbacks += 1
            split_blindly(self.binaries, split)
        return split

    def _solve(self, split: Split, pseudo_costs: PseudoCosts) -> None:
        box = self.market.box(split.node.states, split.node.level)
        point = self._relax(split, box)
        if point is None:
            self._try_worse_level(split, box)
            return
        if self._refuses_lastingly(split, box, point) or self._divides(split, point, pseudo_costs):
            return
        exact = allocate(self.relaxation, self.relaxation.program.padded(box))
        if exact is None:  # a rough point does not show that its box holds a solution
            self._try_worse_level(split, box)
            return
        point = Point(exact.x, exact.duals, exact.reduced, exact.bound)
        if not self._divides(split, point, pseudo_costs):
            self._clear_or_exclude(split, point, exact)

    def _relax(self, split: Split, box: Box) -> Point | None:
        node = split.node
        is_root = split.node is self._common.root
        if self._last is not None and _is_same(self._last[0], box):
            return self._last[1]
        gap = node.bound - split.cutoff
        coarsest = COARSEST_GRADUAL_EUR if self.relaxation.is_gradual else COARSEST_EUR
        if gap < np.inf:
            coarsest = max(coarsest, SHARE_OF_WIDE_GAP * gap)
        tolerance = max(self.incumbent.margin, min(SHARE_OF_GAP * gap, coarsest))
        point = self.relaxation.solve_closely(self.relaxation.program.padded(box), tolerance, split.cutoff)
        for _ in range(ROOT_CUT_ROUNDS if is_root else CUT_ROUNDS):
            if point is None or point.bound <= split.cutoff or not self._cut(box, point):
                break
            point = self.relaxation.solve_closely(self.relaxation.program.padded(box), tolerance, split.cutoff)
            if is_root and point is not None:
                self._root_point = point
                self._cuts_cutoff = np.nan
        if point is not None:
            self._last = (box, point)
            split.fall = node.bound - point.bound
        return point

    def _cut(self, box: Box, point: Point) -> bool:
        """Add the cuts of the first separator that has any."""
        if self._needs_certificates or not self._separators or len(point.duals) - len(box.row_low) >= MAX_CUTS:
            return False
        self._restrict_separators()
        for name, separator in self._separators.items():
            with self._common.statistics.timing("separator", name):
                cuts = separator.separate(point)
            self._common.statistics.add("separator", name, calls=1, found=0 if cuts is None else len(cuts[1]))
            if cuts is not None:
                # Prices are found without cuts, and only the simplex method takes them in.
                if self.relaxation is self.clearing.relaxation or not isinstance(self.relaxation, SampledRelaxation):
                    self.relaxation = SampledRelaxation(
                        self.market.program, box, self.clearing.work, point.duals, REACH
                    )
                self.relaxation.add_cuts(*cuts)
                return True
        return False

    def _restrict_separators(self) -> None:
        """To the selections that can still beat the incumbent, as the root's point shows them."""
        cutoff = self.incumbent.cutoff(self._common.root.level)
        if cutoff != self._cuts_cutoff:
            self._cuts_cutoff = cutoff
            root = Branching(self.binaries, Split(self._common.root, cutoff), self._root_point)
            for separator in self._separators.values():
                separator.restrict(root.fixed_states(), root.costs, self._root_point.bound - cutoff)

    def _try_worse_level(self, split: Split, box: Box) -> None:
        node = split.node
        market = self.market
        if split.cutoff > -np.inf or not len(market.scarcity.columns):
            return
        program = self.relaxation.program
        level = best_level(market.scarcity, program, program.padded(box), self.clearing.work)
        if level is not None and np.array_equal(level.caps_mw, node.level.caps_mw) and not level.compare(node.level):
            raise NumericalFailure("a level of curtailment was feasible, and then was not")
        if level is not None:
            split.children.append(Node(node.states, level, np.inf))

    def _divides(self, split: Split, point: Point, pseudo_costs: PseudoCosts) -> bool:
        split.node.bound = min(split.node.bound, point.bound)
        if split.drops(split.node.bound):
            return True
        branching = Branching(self.binaries, split, point)
        # A whole order that falls short weighs more than a fraction of a block, but a scalable one shows as a fraction.
        fractional = self.binaries.fractions(point.x, split.node.states)[0]
        weighs_incomes = not self._needs_certificates and not (fractional >= self.market.blocks.count).any()
        if weighs_incomes and self.market.complex.optional.any():
            with self._common.statistics.timing("separator", "income bounds"):
                divides = branching.on_income(self._common.subnetworks())
            self._common.statistics.add("separator", "income bounds", calls=1, found=divides)
            if divides:
                return True
        return branching.on_fraction(pseudo_costs) or branching.on_burning()

    def _clear_or_exclude(self, split: Split, point: Point, exact: Allocation) -> None:
        """The point shows a whole selection. Unless that is valid at the full bound, the others are still open."""
        node = split.node
        branching = Branching(self.binaries, split, point)
        selection = self.binaries.selection(point.x, node.states)
        outcome = self._clear(split, selection, exact)
        if isinstance(outcome, Solution):
            split.solution = outcome
            closes = not outcome.level.compare(node.level) and outcome.welfare >= node.bound - self.incumbent.margin
            if closes or outcome.adjusted:
                split.unresolved = node.bound
            if not closes:
                branching.exclude()
        elif not branching.on_culprit(outcome.culprits, selection):
            if not outcome.proved or not self._is_certain(outcome, selection, exact):
                split.unresolved = node.bound
            alone = outcome.proved and outcome.each_alone and node.level is self.market.scarcity.calm
            branching.exclude(self.binaries.neighbours(outcome.culprits, node.states) if alone else None)

    def _refuses_lastingly(self, split: Split, box: Box, point: Point) -> bool:
        """Two exact solves pay where the PUN makes a refusal no proof, or flexible orders have many ways to go."""
        market = self.market
        node = split.node
        if self._needs_certificates or node.level is not market.scarcity.calm or point.bound <= split.cutoff:
            return False
        fractional, _ = self.binaries.fractions(point.x, node.states)
        flexible = np.flatnonzero(market.blocks.flexible)
        if not (market.pun.count or len(flexible)) or not np.isin(fractional, flexible).all():
            return False
        if not holds_in_a_loser(market, point):
            return False
        if (exact := allocate(self.relaxation, self.relaxation.program.padded(box))) is None:
            return False
        shown = self.binaries.as_they_stand(exact.x, node.states)
        relevant = menders(market, self.relaxation, exact, shown, node.states == OPEN, exact.bound - split.cutoff)
        if relevant is not None:
            point = Point(exact.x, exact.duals, exact.reduced, exact.bound)
            Branching(self.binaries, split, point).change_one_of(relevant)
        return relevant is not None

    def _is_certain(self, refusal: Refusal, selection: States, exact: Allocation) -> bool:
        market = self.market
        if refusal.each_alone and self._needs_certificates:  # sure losers are found without the price problem's ray
            return isinstance(find_prices(market, exact, selection, self.clearing.work), Refusal)
        if len(refusal.culprits) or refusal.outbids or market.plain.has_spans or market.rules.check_published_prices:
            return True
        # A lossy line that the selection holds idle must still fit the prices, unless burning would pay.
        is_idle = np.abs(market.network.flows_mw(exact.x)[market.network.lossy]) <= SAME_MW
        if (is_idle & (selection[market.of_lines] != OPEN)).any():
            return True
        # Any other optimum has prices. So with nobody to blame, there is no allocation, or rounding is at fault.
        return self.clearing.relaxation.solve(market.box(selection, market.scarcity.unlimited)) is None

    def _clear(self, split: Split, selection: States, exact: Allocation) -> Solution | Refusal:
        level = split.node.level
        key = selection.tobytes() + np.array([level.yielded_mw, level.penalty]).tobytes()
        if key in self._refusals:
            return self._refusals[key]
        split.cleared = True
        outcome = self.clearing.clear(selection, level, exact)
        if isinstance(outcome, Refusal):
            if len(self._refusals) >= MAX_REMEMBERED:
                self._refusals.clear()
            self._refusals[key] = outcome
        return outcome


def _is_same(old: Box, new: Box) -> bool:
    """Some decisions, such as activating a minimum-income order, change no bound of the program."""
    names = ("low", "high", "row_low", "row_high")
    return all(np.array_equal(getattr(old, name), getattr(new, name)) for name in names)
