"""How the readers' time and memory grow with ten times the rows, and how soon oversized files are refused."""

import gc
import gzip
import json
import random
import time
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from auction.formats.days import Day, utc_text
from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.model import File
from auction.formats.reading import read_files
from auction.formats.writers.entsoe import Publisher, write_exchanges
from auction.formats.writers.exports import Export, write_csv, write_xlsx

ROWS = 4_800
REPEATS = 3
DAY = Day.on(date(2026, 1, 15), 15)
COLUMNS = ("id", "zone", "period", "side", "quantity", "price")


def _orders(rows: int) -> Iterator[tuple[str, str, int, str, float, float]]:
    rng = random.Random(1)
    for n in range(rows):
        quantity = rng.randint(1, 9999) / 10
        price = rng.randint(-5000, 40000) / 100
        yield f"o{n}", f"Z{n % 20}", n % 96 + 1, ("buy", "sell")[n % 2], quantity, price


def _csv(rows: int) -> list[bytes]:
    return [write_csv(Export("orders", COLUMNS, _orders(rows)))]


def _european_csv(rows: int) -> list[bytes]:
    return [gzip.compress(_csv(rows)[0].decode().replace(",", ";").replace(".", ",").encode("utf-16"), 1)]


def _xlsx(rows: int) -> list[bytes]:
    return [write_xlsx(Export("orders", COLUMNS, _orders(rows)))]


def _capacities(rows: int) -> list[bytes]:
    table = ((f"A{n // 96}", "B", DAY.local_start_of(n % 96 + 1), n % 997) for n in range(rows))
    return [write_csv(Export("capacities", ("from", "to", "start", "capacity"), table))]


def _xml(rows: int) -> list[bytes]:
    flows = [(f"A{n}", "B", [float(n + t) for t in range(96)]) for n in range(rows // 192)]
    return [write_exchanges(flows, Publisher(DAY, DAY.start)).replace(b">A09<", b">A31<").replace(b">A06<", b">A31<")]


def _jao(rows: int) -> list[bytes]:
    rng = random.Random(1)
    data = [
        {"dateTimeUtc": utc_text(DAY.start_of(n % 96 + 1)), "cneName": f"line {n // 96}", "presolved": True, "ram": n}
        | {f"ptdf_Z{hub}": round(rng.uniform(-0.3, 0.3), 5) for hub in range(14)}
        for n in range(rows)
    ]
    return [json.dumps({"data": data}).encode()]


def _nordpool(rows: int) -> list[bytes]:
    points = [{"price": 10 * n, "volume": 50 - 9 * n} for n in range(10)]
    curves = [{"contractId": f"CWE_QH_DA_1-20260115-{n:02}", "curvePoints": points} for n in range(1, 97)]
    return [json.dumps([{"portfolio": n, "areaCode": "BE", "curves": curves} for n in range(rows // 960)]).encode()]


def _omie(rows: int) -> list[bytes]:
    bids = (f"{n:>10}{0:>5}U{n:<36}VO{0:>17.3f}{100:>7.1f} 120260114101500\n" for n in range(rows // 96))
    steps = (
        f"{n // 96:>10}{0:>5}{period:>3} 0 1 0{price:>17.3f}{quantity:>7.1f}    0.00.000\n"
        for n, (_, _, period, _, quantity, price) in enumerate(_orders(rows))
    )
    return ["".join(lines).encode() for lines in (bids, steps)]


MAKERS = {
    "orders, CSV": _csv,
    "orders, gzipped UTF-16 with decimal commas": _european_csv,
    "orders, xlsx": _xlsx,
    "orders, Nord Pool": _nordpool,
    "orders, OMIE": _omie,
    "capacities, CSV": _capacities,
    "capacities, ENTSO-E XML": _xml,
    "flow-based, JAO JSON": _jao,
}
OVERSIZED: dict[str, Callable[[], bytes]] = {
    "gzip bomb": lambda: gzip.compress(bytes(2**24)) * 640,
    "too many rows": lambda: b"from,to,period,capacity\n" + b"A,B,1,1\n" * limits.MAX_ROWS,
    "deep JSON": lambda: b"[" * 10**6,
    "deep XML": lambda: b"<a>" * 10**6,
}


def _is_read(contents: list[bytes]) -> bool:
    try:
        return bool(read_files([File("file", data) for data in contents]))
    except FileError:
        return False


def _seconds(contents: list[bytes], times: int = 1) -> float:
    gc.collect()
    started = time.process_time()
    for _ in range(times):
        _is_read(contents)
    return (time.process_time() - started) / times


def _peak_mb(contents: list[bytes], *, readable: bool = True) -> float:
    """Of Python's allocations."""
    tracemalloc.start()
    try:
        if _is_read(contents) != readable:
            raise RuntimeError("a file of the benchmark was wrongly " + ("refused" if readable else "read"))
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def run(report: Callable[[str], None]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, make in MAKERS.items():
        small = make(ROWS)
        large = make(10 * ROWS)
        # In turns, and for equally long, so that a busy machine slows both alike.
        turns = [(_seconds(small, 10), _seconds(large)) for _ in range(REPEATS)]
        small_s, seconds = map(min, zip(*turns, strict=True))
        small_mb = _peak_mb(small)
        peak_mb = _peak_mb(large)
        growth = {"time_ratio": seconds / small_s, "memory_ratio": peak_mb / small_mb}
        figures[name] = {"rows": 10 * ROWS, "seconds": seconds, "peak_mb": peak_mb, **growth}
        report(
            f"{name}: {10 * ROWS:,} rows in {seconds:.2f} s and {peak_mb:.0f} MB; "
            f"{growth['time_ratio']:.1f} times the time and {growth['memory_ratio']:.1f} times the memory of a tenth"
        )
    for name, build in OVERSIZED.items():
        contents = [build()]
        seconds = _seconds(contents)
        peak_mb = _peak_mb(contents, readable=False)
        figures[name] = {"seconds": seconds, "peak_mb": peak_mb}
        report(f"{name}: refused in {seconds:.2f} s and {peak_mb:.0f} MB")
    return figures
