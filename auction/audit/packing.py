"""Write a bundle."""

import io
import zipfile
from collections.abc import Mapping
from datetime import datetime

import msgspec

from auction.audit import manifest as names
from auction.audit.evidence import Evidence, main_run
from auction.audit.manifest import EventLine, Manifest, manifest_statement
from auction.domain.log.blobs import digest
from auction.domain.log.records import Record
from auction.domain.log.signing import Signer
from auction.domain.runs.events import IncumbentFound
from solver.certificate import Certificate


def pack_bundle(
    evidence: Evidence, log_head: Record, certificate: Certificate | None, signer: Signer, now: datetime
) -> bytes:
    lines = (msgspec.json.encode(EventLine(one.text, one.hash, one.signature)) + b"\n" for one in evidence.records)
    made = {names.EVENTS: b"".join(lines)}
    if certificate is not None:
        made[names.CERTIFICATE] = msgspec.json.encode(certificate, order="sorted")
    stored = member_names(evidence)
    run = main_run(evidence.state)
    manifest = Manifest(
        format=1,
        auction=evidence.auction,
        run=run.number if run else None,
        exported_at=now,
        public_key=signer.public_key,
        log_head=log_head.head,
        auction_head=next(one.head for one in reversed(evidence.records) if one.envelope.auction),
        members=dict(sorted((stored | {name: digest(content) for name, content in made.items()}).items())),
    )
    made |= signed(manifest, signer)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in sorted(made | stored):
            entry = zipfile.ZipInfo(name, now.timetuple()[:6])
            entry.external_attr = 0o600 << 16
            content = made[name] if name in made else evidence.read_blob(stored[name])
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=3)
    return file.getvalue()


def signed(manifest: Manifest, signer: Signer) -> Mapping[str, bytes]:
    text = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
    return {names.MANIFEST: text, names.SIGNATURE: signer.sign(manifest_statement(text)).encode() + b"\n"}


def member_names(evidence: Evidence) -> dict[str, str]:
    """Each blob once, by its name in the bundle. No user's text becomes part of a name."""
    found: dict[str, str] = {}
    state = evidence.state
    run = main_run(evidence.state)
    if run and run.outcome:
        found = {run.case_blob: names.CASE, run.outcome.result_blob: names.RESULT}
    elif state.seal:
        found = {state.seal.case_blob: names.CASE}
    for record in evidence.records:
        folder = "uploads" if record.envelope.party else "blobs"
        if isinstance(record.event, IncumbentFound):
            folder = "incumbents"
        for blob_hash in record.envelope.blobs:
            found.setdefault(blob_hash, f"{folder}/event-{record.number:08d}-{blob_hash[:16]}")
    return {name: blob_hash for blob_hash, name in found.items()}
