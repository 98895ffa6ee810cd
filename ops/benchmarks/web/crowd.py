"""Clients that misbehave at a benchmark's own server. They get a process, so as not to slow the client that is timed.

It reads a `Plan` from its input, runs until that input closes, and prints what each kind of client was answered.
"""

import asyncio
import gzip
import re
import sys
from collections import Counter
from contextlib import closing, suppress
from itertools import cycle

import msgspec

DOWNLOADERS = 16
READERS = 100
PACKED_LOGINS = 3
STALLED_UPLOADS = 500
PAUSE_S = 0.1  # before connecting again. Otherwise nobody pauses, whatever `Retry-After` says
CHUNK_BYTES = 2**20


class Plan(msgspec.Struct):
    port: int
    keys: list[str]
    zones: list[str]
    published: str  # the paths of two auctions
    open: str


def _request(method: str, path: str, key: str = "", body: bytes = b"", length: int = 0) -> bytes:
    lines = [f"{method} /api/v1/{path} HTTP/1.1", "Host: localhost", f"Content-Length: {length or len(body)}"]
    lines += [f"Authorization: Bearer {key}"] if key else []
    return "\r\n".join([*lines, "", ""]).encode() + body


async def _status(reader: asyncio.StreamReader) -> str:
    head = await reader.readuntil(b"\r\n\r\n")
    length = re.search(rb"Content-Length: (\d+)", head)
    left = int(length[1]) if length else 0
    while left:
        left -= len(await reader.readexactly(min(left, CHUNK_BYTES)))
    return head.split()[1].decode()


async def _repeat(port: int, requests: list[bytes], answers: Counter[str]) -> None:
    turns = cycle(requests)
    while True:
        with suppress(OSError, EOFError):
            reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=CHUNK_BYTES)
            with closing(writer):
                for request in turns:
                    writer.write(request)
                    status = await _status(reader)
                    answers[status] += 1
        answers["closed"] += 1
        await asyncio.sleep(PAUSE_S)


def _clients(plan: Plan) -> dict[str, list[list[bytes]]]:
    """By kind, the requests that each client repeats."""
    keys = cycle(plan.keys)
    zones = cycle(plan.zones)
    result = plan.published + "result/"
    # The first is as long as a login may be, and the second unpacks to 30 MiB.
    bombs = [gzip.compress(b"[" + b"0," * (mib * 2**19)) for mib in (15, 30)]
    stalled = [_request("POST", plan.open + "orders/", key, b"{", 10_000) for key in ("", "", "", plan.keys[-1])]
    return {
        "downloads": [[_request("GET", result + "tables/fills.xlsx/", next(keys))] for _ in range(DOWNLOADERS)],
        "readers": [
            [_request("GET", f"{result}curves/?zone={next(zones)}"), _request("GET", result)] for _ in range(READERS)
        ],
        "packed logins": [[_request("POST", "login/", body=bomb) for bomb in bombs]] * PACKED_LOGINS,
        "stalled uploads": [[stalled[number % len(stalled)]] for number in range(STALLED_UPLOADS)],
    }


async def _run(plan: Plan) -> dict[str, Counter[str]]:
    clients = _clients(plan)
    answers = {kind: Counter[str]() for kind in clients}
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(_repeat(plan.port, own, answers[kind])) for kind in clients for own in clients[kind]]
        await asyncio.to_thread(sys.stdin.read)
        for task in tasks:
            task.cancel()
    return answers


if __name__ == "__main__":
    print(msgspec.json.encode(asyncio.run(_run(msgspec.json.decode(input(), type=Plan)))).decode())
