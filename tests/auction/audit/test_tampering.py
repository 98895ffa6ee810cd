"""Four forgers: one who recomputes nothing, one who recomputes all hashes, one with a key, and the operator."""

import copy
import json
import random
from decimal import Decimal

import msgspec
import pytest

from auction.domain.log.blobs import digest
from auction.domain.log.signing import Signer
from auction.web.api.shapes import receipt
from tests.auction.audit.forgery import Forgery, members_of, zipped


@pytest.fixture
def caught(audit):
    """Both commands must refuse the bundle, with these words."""

    def check(bundle, words, *options):
        for name in ("verify",) if "--receipt" in options else ("verify", "replay"):
            status, text = audit(name, bundle, *options)
            assert (
                status,
                [line for line in text.splitlines() if line.startswith("FAILED") and words in line] != [],
            ) == (1, True), text

    return check


def receipt_of(record):
    return msgspec.json.encode(receipt(record))


def alter(forgery):
    event = forgery.event("orders_changed", party="beta")
    event["actor"] = "somebody"
    return event["number"]


def drop(forgery):
    forgery.events.remove(event := forgery.event("network_uploaded"))
    return event["number"]


def reorder(forgery):
    at = forgery.events.index(forgery.event("orders_changed", party="beta"))
    forgery.events[at : at + 2] = forgery.events[at + 1], forgery.events[at]
    return forgery.events[at + 1]["number"]


def append(forgery):
    forgery.events.append(copy.deepcopy(forgery.events[-1]) | {"number": forgery.events[-1]["number"] + 1})
    return forgery.events[-1]["number"]


def cut_short(forgery):
    return forgery.events.pop()["number"]


def test_the_forgers_tools_alone_change_nothing(played, audit):
    forged = Forgery(played.bundle).as_edited(), Forgery(played.bundle).rechained(played.signer)
    for bundle in (played.bundle, zipped([("uploads/", b""), *members_of(played.bundle)]), *forged):
        options = "--key", played.signer.public_key, "--receipt", receipt_of(played.steps["gamma"])
        assert audit("verify", bundle, *options)[0] == 0


def test_every_member_is_named_when_it_is_altered_or_dropped(played, caught):
    members = members_of(played.bundle)
    assert {name.partition("/")[0] for name, _ in members} >= {"uploads", "incumbents", "case.json", "result.json"}
    for at, (name, content) in enumerate(members):
        altered = content[:-2] + bytes([content[-2] ^ 1]) + content[-1:]
        caught(zipped([*members[:at], (name, altered), *members[at + 1 :]]), name)
        caught(zipped([*members[:at], (name, content + b" "), *members[at + 1 :]]), name)
        caught(zipped(members[:at] + members[at + 1 :]), f"{name} is missing")


def test_members_that_are_added_doubled_swapped_or_reordered(played, caught):
    members = members_of(played.bundle)
    (first, one), (second, other), *rest = members
    caught(zipped([*members, ("../notes.txt", b"hello")]), "the member '../notes.txt' was added")
    caught(zipped([("result.json", b"{}"), *members]), "the member result.json stands twice")
    caught(zipped([(first, other), (second, one), *rest]), f"the member {second} was altered")
    caught(zipped([members[1], members[0], *rest]), f"reordered: {second} stands where {first} belongs")


def test_a_damaged_zip_file_is_never_verified_with_other_content(played, audit, caught):
    caught(played.bundle[:-30], "damaged or cut short")
    rng, statuses = random.Random(1), []
    for at in [rng.randrange(len(played.bundle)) for _ in range(60)]:
        damaged = played.bundle[:at] + bytes([played.bundle[at] ^ (1 << rng.randrange(8))]) + played.bundle[at + 1 :]
        statuses.append(audit("verify", damaged)[0])
        assert statuses[-1] == 1 or members_of(damaged) == members_of(played.bundle)  # a date in the zip's own headers
    assert statuses.count(1) > 40


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (alter, "event {0}: its text does not match its hash"),
        (drop, "event {1}: it does not follow from the last event of auction"),
        (reorder, "event {1}: it does not follow from the last event of auction"),
        (append, "event {0}: its text does not match its hash"),
        (cut_short, "event {0}, the auction's last, is missing"),
    ],
)
def test_a_changed_event_is_named(played, caught, change, words):
    number = change(forgery := Forgery(played.bundle))
    caught(forgery.as_edited(), words.format(number, number + 1))


@pytest.mark.parametrize(("change", "later"), [(alter, 0), (drop, 1), (reorder, 0), (append, 0)])
def test_a_recomputed_chain_fails_at_the_first_signature(played, caught, change, later):
    number = change(forgery := Forgery(played.bundle))
    caught(forgery.rechained(), f"event {number + later}: its signature is wrong")


def test_a_recomputed_manifest_hides_neither_a_lost_end_nor_a_changed_blob(played, caught):
    cut_short(forgery := Forgery(played.bundle))
    caught(forgery.rechained(), "manifest.sig was altered")
    event = (forgery := Forgery(played.bundle)).event("orders_changed", party="beta")
    forgery.change_blob(event["body"]["batch_blob"], lambda batch: batch["blocks"][0].update(price=31))
    caught(forgery.rechained(), f"event {event['number']}: its signature is wrong")


@pytest.mark.parametrize("change", [alter, drop, reorder, append, cut_short])
def test_a_log_signed_anew_fails_the_pinned_key_and_any_receipt(played, caught, change):
    change(forgery := Forgery(played.bundle))
    bundle, record = forgery.rechained(Signer()), played.steps["added"]
    caught(bundle, "is not the pinned key", "--key", played.signer.public_key)
    caught(bundle, f"event {record.number} is not signed by this bundle's key", "--receipt", receipt_of(record))


def test_the_operator_cannot_rewrite_or_drop_what_it_has_receipted(played, caught):
    number = alter(forgery := Forgery(played.bundle))
    later = receipt_of(played.steps["gamma"])
    caught(forgery.rechained(played.signer), f"holds another event {number + 1}: it was rewritten", "--receipt", later)
    (forgery := Forgery(played.bundle)).events.remove(forgery.event("orders_changed", party="gamma"))
    bundle = forgery.rechained(played.signer)
    caught(bundle, f"event {number + 1} is signed, but the bundle lacks that event", "--receipt", later)
    caught(bundle, "but the events before it give the case")


def test_a_receipt_must_show_what_was_signed(played, caught):
    shown = json.loads(receipt_of(played.steps["added"]))
    caught(played.bundle, "the `body` of the receipt", "--receipt", json.dumps(shown | {"body": {}}).encode())
    caught(played.bundle, "is not signed", "--receipt", json.dumps(shown | {"hash": "0" * 64}).encode())


def change_an_order(forgery):
    blob = forgery.event("orders_changed", party="beta")["body"]["batch_blob"]
    forgery.change_blob(blob, lambda batch: batch["blocks"][0].update(price=31))


def change_the_case(forgery):
    forgery.change_blob(forgery.event("case_sealed")["body"]["case_blob"], lambda case: case["orders"].pop())


def in_outcome(name, change):
    def forge(forgery):
        blob = forgery.event("run_finished")["body"]["outcome"][name]
        forgery.change_blob(blob["gamma"] if isinstance(blob, dict) else blob, change)

    return forge


def change_an_incumbent(forgery):
    blob = forgery.event("incumbent_found")["body"]["incumbent"]["record_blob"]
    forgery.change_blob(blob, lambda record: record["congestion_prices"].update(other=[]))
    forgery.event("incumbent_found")["body"]["incumbent"]["digest"] = blob


def deliver_after_the_gate(forgery):
    forgery.events.remove(late := forgery.event("orders_changed", party="gamma"))
    forgery.events.insert(forgery.events.index(forgery.event("gate_closed")) + 1, late)


def deliver_after_the_gate_as_the_operator(forgery):
    deliver_after_the_gate(forgery)
    forgery.event("orders_changed", party="gamma").update(actor="operator", role="operator")


def in_ledger(change):
    return lambda forgery: forgery.change_blob(forgery.event("auction_settled")["body"]["ledger_blob"], change)


def hide_a_statement_in_the_rounding(lines):
    hidden = [line for line in lines if line["party"] == "north"]
    lines[:] = [line for line in lines if line not in hidden]
    lines[-1]["amount_eur"] = str(sum(Decimal(line["amount_eur"]) for line in (*hidden, lines[-1])))


def again(kind, as_kind=None, **body):
    def forge(forgery):
        forgery.events.append(event := copy.deepcopy(forgery.event(kind)))
        event.update(kind=as_kind or kind, body=event["body"] | body)

    return forge


def reconfigure_after_the_gate(forgery):
    event = copy.deepcopy(forgery.event("auction_opened")) | {"kind": "auction_reconfigured"}
    forgery.events.insert(forgery.events.index(forgery.event("gate_closed")) + 1, event)


def withdraw_after_the_gate_unannounced(forgery):
    forgery.events.remove(withdrawal := forgery.event("orders_changed", party="alpha"))
    forgery.events.insert(forgery.events.index(forgery.event("gate_closed")) + 1, withdrawal | {"role": "operator"})


def drop_a_blob(forgery):
    del forgery.members[next(name for name, content in forgery.members.items() if content == b"as sent")]


def publish_another_result(forgery):
    forgery.event("result_published")["body"]["result_blob"] = digest(b"as sent")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (change_an_order, "but the events before it give the case"),
        (change_the_case, "but the events before it give the case"),
        (in_outcome("result_blob", lambda r: r["blocks"].update({"gamma:small": 1})), "breaks a rule"),
        (in_outcome("result_blob", lambda r: r.update(gap=7)), "its event states the gap_eur"),
        (
            in_outcome("summary_blob", lambda r: r["published"]["prices"]["N"].__setitem__(0, 11)),
            "differ in `published`",
        ),
        (in_outcome("fills_blobs", lambda fills: fills["quantity_mw"].reverse()), "the fills that gamma was given"),
        (in_outcome("positions_blob", lambda positions: positions.pop("alpha")), "net positions do not follow"),
        (in_outcome("result_blob", lambda r: r.pop("status")), "the content is not what its event says"),
        (change_an_incumbent, "does not match its digest"),
        (deliver_after_the_gate, "of gamma came too late"),
        (deliver_after_the_gate_as_the_operator, "of gamma came too late"),
        (drop_a_blob, f"the blob {digest(b'as sent')} of event"),
        (publish_another_result, "publishes something other than the verified result"),
        (lambda f: f.members.update({"extra.json": b"{}"}), "no event names the member extra.json"),
        (lambda f: f.members.pop("certificate.json"), "certificate.json is missing"),
        (lambda f: f.events.remove(f.event("orders_changed", 1, party="alpha")), "where version 2 belongs"),
        (lambda f: f.events.remove(f.event("result_confirmed", party="beta")), "though beta had not confirmed"),
        (lambda f: f.events.remove(f.event("gate_closed")), "(case_sealed) comes out of turn: the auction is open"),
        (lambda f: f.events.remove(f.event("run_requested")), "does not fit the events before it"),
        (again("run_finished"), "changes run 1, which has ended"),
        (again("incumbent_found"), "changes run 1, which has ended"),
        (again("run_requested", run=2), "(run_requested) comes out of turn: the auction is final"),
        (again("case_sealed"), "(case_sealed) comes out of turn: the auction is final"),
        (again("auction_opened"), "(auction_opened) comes out of turn"),
        (again("result_finalised", "result_withdrawn"), "speaks of publication 1, which is final"),
        (again("auction_settled"), "(auction_settled) comes out of turn: the auction is final"),
        (in_ledger(lambda lines: lines.pop(0)), "and not to 0.00"),
        (in_ledger(hide_a_statement_in_the_rounding), "but rounding explains at most"),
        (in_ledger(lambda lines: lines[0].update(party="gamma")), "the statement of gamma does not follow"),
        (again("gate_closed", "auction_cancelled"), "(auction_cancelled) comes out of turn"),
        (reconfigure_after_the_gate, "(auction_reconfigured) comes out of turn: the auction is closed"),
        (withdraw_after_the_gate_unannounced, "of alpha came too late"),
        (lambda f: f.event("orders_changed", party="beta").update(role="operator"), "of beta, and is not its own"),
        (lambda f: f.event("network_uploaded")["body"].update(party="alpha"), "alpha, which is no tso"),
        (lambda f: f.event("result_published")["body"]["awaited"].remove("beta"), "does not ask beta to confirm"),
        (lambda f: f.event("result_confirmed").update(role="operator"), "confirms for south, and is not its own"),
        (lambda f: f.event("auction_opened")["body"].update(gate_closes_at="2031-06-09T12:00:00"), "does not fit"),
        (lambda f: f.events[0].update(at="2031-06-09T07:00:00"), "has no offset from UTC"),
        (in_outcome("summary_blob", lambda r: r["surplus"].pop("lines")), "differ in `surplus_eur`"),
        (in_outcome("summary_blob", lambda r: r["paradoxically_rejected"].clear()), "`paradoxically_rejected`"),
    ],
)
def test_even_with_the_key_a_day_must_add_up(played, caught, change, words):
    change(forgery := Forgery(played.bundle))
    caught(forgery.rechained(played.signer), words, "--key", played.signer.public_key)


def test_a_name_in_a_bundle_cannot_write_a_verdict_of_its_own(played, audit):
    members = dict(members_of(played.bundle))
    manifest = json.loads(members["manifest.json"])
    manifest["members"]["x\nthe bundle is verified\x1b[8m"] = "0" * 64
    text = audit("verify", zipped((members | {"manifest.json": json.dumps(manifest)}).items()))[1]
    assert "FAILED members: the member x\\nthe bundle is verified\\x1b[8m is missing" in text.splitlines()


def test_other_certificate_prices_only_loosen_the_bound(played, audit):
    certificate = json.loads((forgery := Forgery(played.bundle)).members["certificate.json"])
    certificate["zones"]["N"][9] -= 1  # at 9, N's buyer gains 100 EUR, the line 80, and its seller loses nothing
    forgery.members["certificate.json"] = json.dumps(certificate).encode()
    # In period 2, the relaxation takes `small` and 99 MW of `steady`: 21 x 45 + 99 x 20 - 110 x 20 = 725 EUR more.
    # It also ignores the income condition of `plant`, which adds 10 x 45.
    assert "within 1,175.00 EUR of the best possible by plain arithmetic" in audit("verify", played.bundle)[1]
    assert "within 1,355.00 EUR of the best possible" in audit("verify", forgery.rechained(played.signer))[1]
