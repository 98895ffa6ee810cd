"""Flow-based constraints from a critical-network-element document, of schema version 1 or 2."""

from collections.abc import Iterator

from auction.formats.days import MINUTE
from auction.formats.faults import Code
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import label
from auction.formats.model import FlowConstraint, Reading
from auction.formats.readers.entsoe.periods import periods_of
from auction.formats.readers.entsoe.tree import Node
from auction.formats.readers.entsoe.vocabulary import CONSTRAINT_STATUS, POWER_UNITS, RAM
from auction.formats.wording import shown

STATUSES = ("A05", "A54")  # active, presolved
PTDF_UNITS = ("MAW", "C62")  # MW for each MW, or a plain number
MAX_PTDF = 1e3


def read_constraints(nodes: list[Node], reading: Reading, budget: Budget) -> None:
    for series in nodes:
        for period in periods_of(series, budget):
            start = period.start
            for point, count in period.points:
                rows = [row for node in point.all("Constraint_TimeSeries", "Constraint_Series") for row in _rows(node)]
                budget.spend_rows((count - 1) * sum(1 + len(ptdf) for _, _, ptdf in rows), period.place, "values")
                for _ in range(count):
                    reading.constraints += [
                        FlowConstraint(name, start, period.minutes, ram, ptdf) for name, ram, ptdf in rows
                    ]
                    start += period.minutes * MINUTE


def _rows(constraint: Node) -> Iterator[tuple[str, float, dict[str, float]]]:
    constraint.code(["MAW"], *POWER_UNITS, reason=Code.QUANTITY)
    constraint.code(PTDF_UNITS, "pTDF_Measurement_Unit.name", reason=Code.QUANTITY)
    constraint.code(STATUSES, CONSTRAINT_STATUS)
    resources = constraint.all("Monitored_RegisteredResource")
    for monitored in constraint.all("Monitored_Series"):
        resources += monitored.all("RegisteredResource", "Monitored_RegisteredResource")
    if not resources or not all(resource.all("PTDF_Domain") for resource in resources):
        raise constraint.fault("needs a RAM and PTDFs, or the domain would lack this constraint", Code.MISSING)
    for number, resource in enumerate(resources, 1):
        name = constraint.required("mRID")
        if len(resources) > 1:
            name += f"/{label(resource.text('mRID') or str(number))}"
        ptdf: dict[str, float] = {}
        for domain in resource.all("PTDF_Domain"):
            if (zone := domain.required("mRID", Code.AREA)) in ptdf:
                raise domain.fault(f"area {shown(zone)} has two PTDFs in one constraint", Code.AREA)
            ptdf[zone] = domain.number("pTDF_Quantity.quantity", MAX_PTDF)
        yield name, resource.number(RAM), ptdf
