"""Flow-based constraints from a critical-network-element document, of schema version 1 or 2."""

from collections.abc import Iterator

from auction.formats.days import MINUTE
from auction.formats.entsoe.periods import periods_of
from auction.formats.entsoe.series import POWER_UNITS, check_unit
from auction.formats.entsoe.tree import Node
from auction.formats.faults import Code, shown
from auction.formats.limits import Budget
from auction.formats.model import FlowConstraint, Reading
from auction.formats.text import label

RAM = "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity"
MAX_PTDF = 1e3


def read_constraints(nodes: list[Node], reading: Reading, budget: Budget) -> None:
    without_values = 0
    for series in nodes:
        for period in periods_of(series, budget):
            start = period.start
            for point, count in period.points:
                found = [list(_rows(node)) for node in point.all("Constraint_TimeSeries", "Constraint_Series")]
                without_values += found.count([])
                rows = [row for group in found for row in group]
                budget.spend_rows((count - 1) * sum(1 + len(ptdf) for _, _, ptdf in rows), period.place, "values")
                for _ in range(count):
                    reading.constraints += [
                        FlowConstraint(name, start, period.minutes, ram, ptdf) for name, ram, ptdf in rows
                    ]
                    start += period.minutes * MINUTE
    if without_values:
        reading.warnings.append(f"{reading.name}: left out {without_values} constraints with neither a RAM nor PTDFs")


def _rows(constraint: Node) -> Iterator[tuple[str, float, dict[str, float]]]:
    check_unit(constraint, POWER_UNITS, "MAW")
    resources = constraint.all("Monitored_RegisteredResource")
    for monitored in constraint.all("Monitored_Series"):
        resources += monitored.all("RegisteredResource", "Monitored_RegisteredResource")
    resources = [resource for resource in resources if resource.text(RAM) or resource.all("PTDF_Domain")]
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
