"""A party or a member uploads files. A refused upload changes nothing; an accepted one is kept byte for byte."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from auction.domain.accounts.callers import BIDDERS, PARTIES, Caller, Role
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.members.names import is_member
from auction.domain.network.events import NetworkUploaded
from auction.domain.network.limits import Network, overlaid
from auction.domain.orders.changes import Changes, book_changes, network_changes
from auction.domain.state import AuctionState
from auction.eventlog.appending import locked
from auction.eventlog.reading import read_blob, record_of_request, records
from auction.formats.days import RESOLUTIONS
from auction.formats.faults import Code, FileError
from auction.formats.intake.text import label
from auction.formats.model import File, Reading
from auction.formats.options import Options
from auction.formats.places import faults_in_files, with_later_faults
from auction.formats.reading import read_files
from auction.formats.wording import shown
from auction.formats.writers.description import describe
from auction.projections import auctions, books, members
from auction.projections.setups import networks_of, setup_of
from auction.runtime import clock
from auction.runtime.caching import cached
from auction.usecases.intake import file_intake, reuploads
from auction.usecases.intake.network import NetworkDocument, preview_network, upload_network
from auction.usecases.intake.orders import preview_orders, submit_orders
from auction.usecases.writing import bidder_in, party_in, use_case
from solver import InputError

# merge: what the files give replaces its last version, and the rest stands. replace: the files are everything.
FileMode = Literal["merge", "replace"]
MAX_NAME_LENGTH = 200
SENDERS = (*PARTIES, Role.TRADER)


@dataclass
class Upload:
    """What an upload did, or in a dry run would do. A repeated request has only its first `record`."""

    mode: FileMode
    readings: list[Reading] = field(default_factory=list)
    changes: Changes | None = None
    warnings: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)  # network data that cannot be met
    record: Record | None = None
    party: str | None = None  # the member for which an exchange uploads
    portfolio: str | None = None
    head: str = ""  # the last change of the book that it builds on

    def understood(self) -> dict[str, Any] | None:
        """As `noonbell inspect` prints it."""
        return describe(self.readings) if self.readings else None


def upload_files(
    caller: Caller,
    auction_id: str,
    files: Sequence[tuple[str, bytes]],
    mode: FileMode = "merge",
    *,
    dry_run: bool = False,
    decimal: str | None = None,
    party: str | None = None,
    portfolio: str | None = None,
) -> Upload:
    """`files` are names and contents, in any format that is read. Raises `InputError` or `Refused`."""
    caller.require(*SENDERS)
    upload = Upload(mode, party=party, portfolio=portfolio)
    sent = named(files)

    def take(caller: Caller) -> Any:
        state = auctions.load(auction_id)
        sender = _sender(caller, state, upload)
        state.require_open(sender, clock.now())
        upload.head = books.state_of(state, sender).head
        step = _take_orders if caller.role in BIDDERS else _take_network
        try:
            if caller.role in BIDDERS or not file_intake.is_network_json(sent):
                holders = reuploads.holders(state, sender) if mode == "merge" else None
                upload.readings = read_files(sent, _options_for(sender, _options(state, decimal)), holders)
                upload.warnings = [warning for reading in upload.readings for warning in reading.warnings]
            with faults_in_files(upload.readings):
                return step(caller, state, sent, upload, dry_run)
        except FileError as error:
            rest = partial(Upload, mode, party=party, portfolio=portfolio)
            raise with_later_faults(error, lambda sound: step(caller, state, sent, rest(sound), True)) from None

    def take_in_turn(caller: Caller) -> Any:
        try:
            return take(caller)
        except reuploads.Overtaken:
            with locked():
                return take(caller)

    if dry_run:
        take(caller)
        return upload
    earlier = record_of_request(caller.name, caller.request.key) if caller.request else None
    is_repeated = earlier and earlier.envelope.request == caller.request
    upload.record = earlier if earlier and is_repeated else use_case(*SENDERS)(take_in_turn)(caller)
    upload.flags = upload.record.envelope.body.get("flags", [])
    upload.warnings += upload.record.envelope.body.get("warnings", [])
    return upload


def named(files: Sequence[tuple[str, bytes]]) -> list[File]:
    return [File(label(name)[-MAX_NAME_LENGTH:] or "upload", data) for name, data in files]


def _options(state: AuctionState, decimal: str | None = None) -> Options:
    minutes = state.period_minutes if state.period_minutes in RESOLUTIONS else None
    return Options(state.day, minutes, setup_of(state).timezone, decimal)


def _sender(caller: Caller, state: AuctionState, upload: Upload) -> str:
    if caller.role in BIDDERS:
        return bidder_in(state, caller, upload.party)
    if upload.party or upload.portfolio:
        raise InputError.at("query", "a TSO uploads for itself, and has no portfolios")
    return party_in(state, caller).id


def _options_for(sender: str, options: Options) -> Options:
    if not is_member(sender):
        return options
    return replace(options, currency=members.known_member(sender).currency, has_portfolios=True)


def _take_orders(
    caller: Caller, state: AuctionState, files: list[File], upload: Upload, dry_run: bool
) -> Record | None:
    target = file_intake.target_of(state, setup_of(state))
    batch = file_intake.batch_of(upload.readings, setup_of(state), target)
    upload.warnings += target.warnings
    party = _sender(caller, state, upload)
    if is_member(party):
        batch = file_intake.in_portfolios(batch, upload.readings)
    with books.held_still(state, party) as held:
        book = held.in_own_currency
        if upload.mode == "merge":
            batch = reuploads.with_withdrawals(batch, upload.readings, book.by_id)
        before = book.by_id
        if upload.portfolio and upload.mode == "replace":
            before = {name: order for name, order in before.items() if book.portfolios[name] == upload.portfolio}
        upload.changes = book_changes(before, batch, replaces=upload.mode == "replace")
        unnamed = before.keys() - set(batch.named()) if before else set()
        upload.warnings += reuploads.missed_withdrawals(upload.readings, book.by_id)
    if upload.mode == "merge" and not any(batch.named()):
        cause = "; ".join(["holds no order, and withdraws none", *upload.warnings])
        raise FileError.at(files[0].name, cause, Code.MISSING)
    if upload.mode == "replace":
        upload.warnings += reuploads.dropped(unnamed)
    else:
        upload.warnings += reuploads.dropped(batch.withdraw) + reuploads.staying(state, party, upload.readings, unnamed)
    if dry_run:
        upload.warnings += preview_orders(caller, state.id, batch, upload.mode, party=party, portfolio=upload.portfolio)
        return None
    lists = [reading.order_list for reading in upload.readings if reading.order_list]
    if lists or batch.withdraw:
        caller = reuploads.while_unchanged(caller, state, party, upload.head)
    kept = Blob.of_json(lists) if lists else None
    return submit_orders(caller, state.id, batch, upload.mode, files, kept, party=party, portfolio=upload.portfolio)


def _take_network(
    caller: Caller, seen: AuctionState, files: list[File], upload: Upload, dry_run: bool
) -> Record | None:
    setup = setup_of(seen)
    tso = party_in(seen, caller)
    target = file_intake.target_of(seen, setup)
    given = file_intake.network_of(upload.readings, tso, setup, target) if upload.readings else None
    upload.warnings += target.warnings
    _outdated(caller, seen, upload.readings)  # reads the earlier files before anyone has to wait for it
    with nullcontext() if dry_run else locked():
        state = auctions.load(seen.id)
        if upload.mode == "merge" and reuploads.continue_quarters(upload.readings, state, tso.id, target.day):
            given = file_intake.network_of(upload.readings, tso, setup, target)
        document: NetworkDocument = given or files[0].data
        mode = upload.mode
        outdated = _outdated(caller, state, upload.readings)
        if given and outdated and mode == "merge":
            current = networks_of(state)[tso.id]
            for network in outdated:
                current = file_intake.without(current, network, state.periods)
            document = overlaid(current, given, state.periods)
            mode = "replace"
        before, after, upload.flags, findings = preview_network(caller, state.id, document, mode)
        upload.warnings += [finding.message for finding in findings if dry_run]
        record = None if dry_run else upload_network(caller, state.id, document, mode, files)
    upload.changes = network_changes(before, after, state.periods)
    return record


def _outdated(caller: Caller, state: AuctionState, readings: Sequence[Reading]) -> list[Network]:
    """What the last revisions of these documents gave. A revision that is not higher than the last is refused."""
    sent = {reading.header.identity: reading for reading in readings if reading.header and reading.header.id}
    last: dict[Any, list[Reading]] = {}
    for uploaded in _earlier_uploads(caller, state) if sent else ():
        own: dict[Any, list[Reading]] = {}
        for reading in uploaded:
            if reading.header and reading.header.identity in sent:
                own.setdefault(reading.header.identity, []).append(reading)
        last |= own
    setup = setup_of(state)
    found = []
    for identity, earlier in last.items():
        old = earlier[0].header
        new = sent[identity].header
        assert old and new
        if old.revision and (new.revision or 0) <= old.revision:
            cause = f"revision {old.revision} of document {shown(new.id)} was already accepted; send a higher one"
            error = FileError.at(sent[identity].name, cause, Code.VERSION)
            error.header = new
            raise error
        try:
            found.append(
                file_intake.network_of(earlier, party_in(state, caller), setup, file_intake.target_of(state, setup))
            )
        except InputError:
            continue  # the market's set-up has changed since
    return found


def _earlier_uploads(caller: Caller, state: AuctionState) -> Iterator[list[Reading]]:
    options = _options(state, decimal=".")  # so that a table zipped with a document does not hide it
    for record in records(auction=state.id, party=caller.party, kind=NetworkUploaded.KIND):
        assert isinstance(record.event, NetworkUploaded)
        yield [reading for _, blob in record.event.sources for reading in _documents_in(blob, options)]


@cached(max_mib=64)
def _documents_in(blob_hash: str, options: Options) -> list[Reading]:
    """The ENTSO-E documents in a file that the log keeps."""
    try:
        return [each for each in read_files([File("earlier file", read_blob(blob_hash))], options) if each.header]
    except FileError:
        return []
