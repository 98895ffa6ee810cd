"""The acknowledgement document that answers an upload of XML."""

from auction.domain.accounts.callers import Caller
from auction.domain.errors import Forbidden, NotFound, Refused
from auction.formats.faults import Code
from auction.formats.model import Header
from auction.formats.writers import receiving
from auction.runtime import clock
from auction.usecases.intake.uploads import Upload
from solver import InputError


def acceptance(caller: Caller, header: Header, upload: Upload) -> bytes:
    """Its first reason holds the signed receipt."""
    record = upload.record
    assert record
    signed = f"event {record.number}, hash {record.hash}, key {record.envelope.key_id}, signature {record.signature}"
    text = f"Accepted as version {record.envelope.body['version']}: {signed}"
    return receiving.accept(header, caller.own_party(), record.at, text, [*upload.flags, *upload.warnings])


def rejection(caller: Caller, header: Header, error: InputError | Refused) -> bytes:
    code = Code.MARKET_RULES
    if isinstance(error, Refused) and error.code == "gate_closed":
        code = Code.GATE_CLOSED
    elif isinstance(error, Forbidden | NotFound):  # no party to this auction, or no auction on this day
        code = Code.SENDER if isinstance(error, Forbidden) else Code.INTERVAL
    return receiving.reject(header, caller.own_party(), clock.now(), error, code)
