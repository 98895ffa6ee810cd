"""Storage orders: a store that buys and sells without a price of its own, as earns it most."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from auction.order_types.blocks import rescaled_profile
from auction.order_types.handler import (
    ANY_PERIOD,
    Feature,
    Figure,
    Handler,
    Leg,
    PeriodMap,
    Repricing,
    Rescaling,
    figures_of,
    written,
)
from solver.case import Series, Side, StorageOrder
from solver.order_types import STORAGE


class StorageHandler(Handler[StorageOrder]):
    order_type = STORAGE
    features = {"storage": Feature("storage orders")}
    auction_picks_periods = True

    def legs(self, order: StorageOrder) -> Iterator[Leg]:
        yield from _legs(order, "buy", order.charge_mw)
        yield from _legs(order, "sell", order.discharge_mw)

    def periods(self, order: StorageOrder, day_periods: int) -> Sequence[int]:
        last = max((leg.period or day_periods for leg in self.legs(order)), default=0)
        return range(1, last + 1)

    def costs(self, order: StorageOrder) -> Iterator[Figure]:
        yield "`cost`", order.cost

    def quantities(self, order: StorageOrder) -> Iterator[Figure]:
        yield from figures_of("`charge`", order.charge_mw)
        yield from figures_of("`discharge`", order.discharge_mw)

    def rescaled(self, order: StorageOrder, rescaling: Rescaling) -> StorageOrder:
        def power_mw(series: Series) -> Series:
            if not isinstance(series, tuple):
                return series
            # Its limits are always power, whatever unit the file's quantities have.
            return tuple(rescaled_profile(dict(enumerate(series, 1)), rescaling._replace(to_mw=1)).values())

        return replace(order, charge_mw=power_mw(order.charge_mw), discharge_mw=power_mw(order.discharge_mw))

    def repriced(self, order: StorageOrder, repricing: Repricing) -> StorageOrder:
        return replace(order, cost=repricing.cost(order.cost, "sell"))

    def moved(self, order: StorageOrder, periods: PeriodMap) -> Sequence[StorageOrder]:
        charge_mw = periods.series(order.charge_mw)
        return [replace(order, charge_mw=charge_mw, discharge_mw=periods.series(order.discharge_mw))]

    def conditions(self, order: StorageOrder, day_periods: int) -> Iterator[str]:
        yield f"holds {written(order.energy_mwh)} MWh"
        if order.level_mwh:
            yield f"starts and ends with {written(order.level_mwh)} MWh"
        if order.efficiency < 1:
            yield f"efficiency {written(round(100 * order.efficiency, 9))} %"
        if order.cost:
            yield f"cost {written(order.cost, 2)} EUR/MWh"


def _legs(order: StorageOrder, side: Side, series: Series | list[float]) -> list[Leg]:
    by_period = enumerate(series, 1) if isinstance(series, Sequence) else [(ANY_PERIOD, series)]
    return [Leg(order.id, side, period, power_mw, None) for period, power_mw in by_period]
