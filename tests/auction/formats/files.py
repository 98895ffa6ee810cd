"""Small files of every format, and short ways to read them."""

import io
import json
import zipfile

import openpyxl
import pytest

from auction.formats.faults import FileError
from auction.formats.model import File
from auction.formats.options import Options
from auction.formats.reading import read_files
from auction.formats.writers.description import describe

BE, NL, FR = "10YBE----------2", "10YNL----------L", "10YFR-RTE------C"
ORDERS_HEADER = "id,zone,period,side,quantity,price\n"


def as_files(*contents):
    return [File(f"f{n}", each.encode() if isinstance(each, str) else each) for n, each in enumerate(contents, 1)]


def read(*contents, **options):
    return json.loads(json.dumps(describe(read_files(as_files(*contents), Options(**options)))))


def refusal(*contents, **options):
    with pytest.raises(FileError) as caught:
        read(*contents, **options)
    return caught.value


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def period(points, start="2026-01-14T23:00Z", end="2026-01-15T23:00Z", resolution="PT60M", field="quantity"):
    body = "".join(
        f"<Point><position>{at}</position><{field}>{value}</{field}></Point>" for at, value in points.items()
    )
    interval = f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
    return f"<Period>{interval}<resolution>{resolution}</resolution>{body}</Period>"


def series(*periods, source=BE, sink=NL, curve="A03", more=""):
    areas = f"<in_Domain.mRID>{sink}</in_Domain.mRID><out_Domain.mRID>{source}</out_Domain.mRID>"
    return f"<TimeSeries>{areas}{more}<curveType>{curve}</curveType>{''.join(periods)}</TimeSeries>\n"


def document(*parts, root="Capacity_MarketDocument", kind="A26", revision=1, sender="10XBE-TEST-TSO-1", version="8:0"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="urn:iec62325.351:tc57wg16:451-3:document:{version}">'
        f"<mRID>doc-1</mRID><revisionNumber>{revision}</revisionNumber><type>{kind}</type>"
        f"<sender_MarketParticipant.mRID>{sender}</sender_MarketParticipant.mRID>"
        f"<createdDateTime>2026-01-14T08:00:00Z</createdDateTime>\n{''.join(parts)}</{root}>"
    )


def ecan(*values):
    points = "".join(f'<Interval><Pos v="{n}"/><Qty v="{value}"/></Interval>' for n, value in enumerate(values, 1))
    interval = f'<TimeInterval v="2026-01-14T23:00Z/2026-01-15T{len(values) - 1:02}:00Z"/>'
    return (
        '<CapacityDocument DtdVersion="4"><DocumentIdentification v="doc-1"/><DocumentVersion v="2"/>'
        f'<DocumentType v="A31"/><CapacityTimeSeries><BusinessType v="A27"/><InArea v="{NL}"/><OutArea v="{BE}"/>'
        f'<MeasureUnit v="MAW"/><Period>{interval}<Resolution v="PT60M"/>{points}</Period>'
        "</CapacityTimeSeries></CapacityDocument>"
    )


def network_elements(ram=500):
    factors = "".join(
        f"<PTDF_Domain><mRID>{zone}</mRID><pTDF_Quantity.quantity>{factor}</pTDF_Quantity.quantity></PTDF_Domain>"
        for zone, factor in ((BE, 0.25), (NL, -0.5))
    )
    margin = "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity"
    resource = f"<RegisteredResource><mRID>r</mRID><{margin}>{ram}</{margin}>{factors}</RegisteredResource>"
    row = f"<Constraint_Series><mRID>c1</mRID><Monitored_Series>{resource}</Monitored_Series></Constraint_Series>"
    body = period({1: ""}, field="x").replace("<x></x>", row)
    return document(
        f"<TimeSeries><curveType>A03</curveType>{body}</TimeSeries>",
        root="CriticalNetworkElement_MarketDocument",
        kind="B09",
    )


def contract(number, product="H"):
    return f"CWE_{product}_DA_1-20260115-{number:02}"


def curve_order(*points, contract_id=None, **more):
    curve = {"contractId": contract_id or contract(1), "curvePoints": [{"price": p, "volume": v} for p, v in points]}
    return {"auctionId": "CWE_H_DA_1-20260114", "portfolio": "P", "areaCode": "BE", "curves": [curve], **more}


def block(name, *volumes, **more):
    periods = [{"contractId": contract(n), "volume": volume} for n, volume in enumerate(volumes, 1)]
    return {"name": name, "price": 40, "minimumAcceptanceRatio": 1, "linkedTo": None, "periods": periods, **more}


def block_list(*blocks, portfolio="P"):
    return {"auctionId": "CWE_H_DA_1-20260114", "portfolio": portfolio, "areaCode": "BE", "blocks": list(blocks)}


def cab(bid, unit="UNIT1", side="V", fixed=0, zone=1, sent="20250620"):
    return f"{bid:>10}{0:>5}{unit:<7}{'CAÑÓN':<30}{side}O{fixed:>17.3f}{100:>7.1f}{zone:>2}{sent}101500\r\n"


def det(bid, hour, price=30, power=10, step=1, block=0, group=0, least=0, ratio=0):
    head = f"{bid:>10}{0:>5}{hour:>3}{block:>2}{step:>2}{group:>2}"
    return f"{head}{price:>17.3f}{power:>7.1f}{least:>7.1f}{ratio:>5.3f}\r\n"


def old_cab(bid, ramp=0, fixed=0, variable=0):
    head = f"{bid:>7}{0:>3}{'UNIT1':<7}{'PLANT':<30}VNO{0:>17.3f}{0:>17.3f}{ramp:>7.1f}{ramp:>7.1f}"
    return f"{head}{fixed:>17.3f}{variable:>17.3f}{100:>7.1f}{0:>7.1f}{0:>7.1f} 220260114101500\n"


def old_det(bid, hour, price=30, energy=10, stop="S"):
    return f"{bid:>7}{0:>3}{hour:>2}{1:>2}{0:>17.3f}{price:>17.3f}{energy:>7.1f}S{stop}\n"
