"""An exchange's whole day, played against a real server with the client that `openapi-python-client` generates."""

import csv
import io
import pkgutil
import subprocess
import sys
from importlib import import_module
from inspect import signature
from types import SimpleNamespace

import pytest

from tests.journeys.deployment import session
from tests.market import ALPHA, AUDITOR, BETA, CAPACITIES, GAMMA, OPERATOR, SETUP, TSOS, book
from tests.services import wait_for

DAY = "2091-06-10"
PACKAGE = "noonbell_client"


@pytest.fixture
def generated(deployment, tmp_path, monkeypatch):
    """Its operations by name, its models, and a way to get a caller's client."""
    (tmp_path / "schema.yaml").write_bytes(session().get(f"{deployment.url}/api/v1/schema/").content)
    (tmp_path / "config.yaml").write_text("post_hooks: []")  # they only format the code
    words = f"generate --path schema.yaml --config config.yaml --meta none --output-path {PACKAGE} --fail-on-warning"
    command = [sys.executable, "-m", "openapi_python_client", *words.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    monkeypatch.syspath_prepend(tmp_path)
    found = pkgutil.walk_packages(import_module(f"{PACKAGE}.api").__path__, f"{PACKAGE}.api.")
    operations = {one.name.rpartition(".")[2]: import_module(one.name) for one in found if not one.ispkg}

    def client_of(caller):
        deployment.client(caller)
        key = deployment.keys[caller.name]
        return import_module(PACKAGE).AuthenticatedClient(deployment.url, key, httpx_args={"trust_env": False})

    return SimpleNamespace(**operations), import_module(f"{PACKAGE}.models"), client_of


def test_an_exchange_plays_its_day(deployment, generated):
    api, models, client_of = generated
    File = import_module(f"{PACKAGE}.types").File
    operator = deployment.client(OPERATOR, DAY)
    operator("PUT", "setup/?valid_from=2091-01-01", SETUP)
    operator("POST", "auctions/", {"day": DAY})
    others = {caller.name: deployment.client(caller, DAY) for caller in (BETA, GAMMA, *TSOS)}
    for name, party in others.items():
        party("PUT", "~/network/" if name in CAPACITIES else "~/orders/", CAPACITIES.get(name) or book(name))
    alpha = client_of(ALPHA)

    def call(operation, *path, **more):
        answer = operation.sync(*path, client=alpha, **more)
        assert not isinstance(answer, models.Error), answer
        return answer

    assert call(api.who_am_i).party == "alpha"
    assert [(one.id, one.stage) for one in call(api.list_auctions).results] == [(DAY, "open")]

    # The book: orders as JSON, more as files, then an amendment and a withdrawal.
    batch = models.Batch.from_dict(book("alpha"))
    receipt = call(api.submit_orders, DAY, body=batch, idempotency_key="first")
    assert call(api.submit_orders, DAY, body=batch, idempotency_key="first").number == receipt.number
    header = b"id,zone,period,side,quantity,price\n"

    def form():
        files = [File(io.BytesIO(header + f"{name},N,1,sell,5,1\n".encode()), f"{name}.csv") for name in ("a/1", "b")]
        return models.UploadFilesFilesBody(files)

    assert call(api.upload_files, DAY, body=form(), dry_run=True).receipt is None
    assert call(api.upload_files, DAY, body=form()).receipt.number > receipt.number
    assert call(api.upload_files, DAY, body=File(io.BytesIO(header + b"c,N,2,sell,5,1\n"))).receipt
    refused = api.upload_files.sync(DAY, client=alpha, body=File(io.BytesIO(header + b"d,X,2,sell,5,1\n")))
    assert (refused.error.code, "X" in refused.error.problems[0].cause) == ("invalid_input", True)
    etag = api.get_book.sync_detailed(DAY, client=alpha).headers["ETag"]
    amended = call(api.get_order, DAY, "b").order
    amended.quantity = 7
    call(api.amend_orders, DAY, body=models.Batch(orders=[amended]), if_match=etag)
    assert api.replace_book.sync(DAY, client=alpha, body=batch, if_match=etag).error.code == "stale"
    call(api.withdraw_order, DAY, "a/1")
    block = {"id": "block", "zone": "N", "side": "sell", "price": 2, "quantities": {"3": 4, "4": 4}}
    call(api.submit_orders, DAY, body=models.Batch(blocks=[models.Block.from_dict(block)]))
    call(api.declare_book, DAY, body=models.Declaration(models.DeclarationDeclared.COMPLETE))
    assert call(api.list_orders, DAY).count == 48 + 3

    # The result, first preliminary and then final.
    operator("POST", "~/close/", {"reason": "Everything is in."})
    wait_for(lambda: call(api.get_auction, DAY).stage == "preliminary", "a result")
    assert call(api.get_result, DAY).prices["S"] == [50] * 24
    fills = call(api.list_fills, DAY, period=1).results
    assert {fill.id: fill.quantity_mw for fill in fills} == {"b": 7, "buy-1": 100, "sell-1": 173}
    assert {(fill.price, fill.publication, fill.status) for fill in fills} == {(10, 1, "preliminary")}
    assert call(api.get_positions, DAY)["N"] == [80] * 24
    assert call(api.explain_order, DAY, order="block").subject == "block"
    call(api.confirm_result, DAY, 1)
    for party in others.values():
        party("POST", "~/publications/1/confirm/")
    assert {fill.status for fill in call(api.list_fills, DAY).results} == {"final"}
    prices = csv.DictReader(io.TextIOWrapper(call(api.get_table, DAY, "prices.csv").payload))
    assert {(row["zone"], row["price_eur_mwh"]) for row in prices} == {("N", "10"), ("S", "50")}
    assert receipt.hash_ in [event.hash_ for event in call(api.follow_events, limit=1000).results]

    # Every other answer parses too, and a client adds no setting of its own to a run.
    auditor = client_of(AUDITOR)
    known = {"auction": DAY, "run": 1, "zone": "N", "period": 1, "order": "b", "event": 1, "party": "alpha"}
    read = []
    for name, operation in vars(api).items():
        parameters = signature(operation.sync).parameters
        needed = {key for key, one in parameters.items() if one.default is one.empty} - {"client"}
        if name.startswith(("get_", "list_", "explain_")) and needed <= known.keys():
            given = {key: known[key] for key in needed | ({"party"} & parameters.keys())}
            read += [name] * (operation.sync_detailed(client=auditor, **given).status_code == 200)
    assert len(read) >= 35
    assert models.RunSettings().to_dict() == {}
