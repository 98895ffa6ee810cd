"""Start `noonbell serve` on loopback, and talk to it as a party's program would."""

import http.client
import re
import subprocess
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from auction.solving.child import python_command

RESULT_WAIT_S = 600


class Server(NamedTuple):
    operator: "Client"
    process_id: int


class Client:
    def __init__(self, port: int, key: str) -> None:
        self.port = port
        self.key = key
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)

    def __call__(self, method: str, path: str, body: Any = None) -> Any:
        content = body if isinstance(body, bytes | None) else msgspec.json.encode(body)
        headers = {"Authorization": f"Bearer {self.key}", "Idempotency-Key": uuid.uuid4().hex}
        self.connection.request(method, f"/api/v1/{path}", content, headers | {"Content-Type": "application/json"})
        response = self.connection.getresponse()
        answer = response.read()
        if response.status >= 400:
            raise RuntimeError(f"{method} {path} gave {response.status}: {answer[:500]!r}")
        return msgspec.json.decode(answer)

    def anew(self) -> "Client":
        """On a new connection. The server closes one that was idle for long."""
        return Client(self.port, self.key)

    def enrol(self, party: str, role: str) -> "Client":
        self("POST", "accounts/", {"name": party, "role": role, "party": party})
        return Client(self.port, self("POST", "keys/", {"account": party})["key"])


@contextmanager
def serving(folder: Path) -> Iterator[Server]:
    command, environment = python_command("ops")
    own = {name: environment.get(f"NOONBELL_BENCH_{name}", "") for name in ("DATABASE_URL", "BROKER_URL")}
    environment |= own | {"NOONBELL_DATA": str(folder / "data"), "NOONBELL_SECOND_OPERATOR": "0"}
    added = subprocess.check_output(
        [*command, "account", "add", "bench", "--role", "operator"],
        env=environment,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    with (
        open(folder / "server.log", "wb") as log,
        subprocess.Popen(
            [*command, "serve", "--port", "0"], env=environment, stdout=subprocess.PIPE, stderr=log, text=True
        ) as server,
    ):
        try:
            assert server.stdout
            address = re.search(r"127\.0\.0\.1:(\d+)", server.stdout.readline())
            if address is None:
                raise RuntimeError(f"the server did not start: {(folder / 'server.log').read_text()}")
            yield Server(Client(int(address[1]), added.split()[-1]), server.pid)
        finally:
            server.terminate()


def await_preliminary(operator: Client, auction: str) -> None:
    """A generated book may have a price at its limit, so a result that is held is released."""
    deadline = time.monotonic() + RESULT_WAIT_S
    while (stage := operator("GET", auction)["stage"]) != "preliminary":
        if time.monotonic() > deadline:
            raise RuntimeError(f"the auction is still {stage}")
        if stage == "verified" and (run := operator("GET", auction + "runs/")["results"][-1]).get("held"):
            operator("POST", f"{auction}runs/{run['number']}/release/", {"reason": "The benchmark."})
        time.sleep(0.25)


def gate_to_result(operator: Client, auction: str) -> dict[str, float]:
    """Close the gate, and take the times of what follows from the log."""
    closed = operator("POST", auction + "close/", {"reason": "The benchmark."})
    await_preliminary(operator, auction)
    events = {event["kind"]: event for event in operator("GET", f"events/?after={closed['number']}")["results"]}

    def since_gate_s(kind: str) -> float:
        return (datetime.fromisoformat(events[kind]["at"]) - datetime.fromisoformat(closed["at"])).total_seconds()

    return {
        "gate_to_sealed_s": since_gate_s("case_sealed"),
        "gate_to_incumbent_s": since_gate_s("incumbent_found"),
        "gate_to_finished_s": since_gate_s("run_finished"),
        "gate_to_preliminary_s": since_gate_s("result_published"),
        "search_s": events["run_finished"]["body"]["outcome"]["seconds"],
    }


def one_order(name: str, zone: str) -> dict[str, Any]:
    return {"orders": [{"id": name, "zone": zone, "period": 1, "side": "buy", "quantity": 5, "price": 40}]}
