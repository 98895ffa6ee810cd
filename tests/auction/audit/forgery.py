"""Take a bundle apart, change it, and cover the traces as far as the forger can."""

import io
import json
import warnings
import zipfile

import msgspec

from auction.audit.manifest import EVENTS, MANIFEST, EventLine, Manifest
from auction.audit.packing import signed
from auction.domain.log.blobs import digest
from auction.domain.log.records import NO_HASH, Envelope, Record


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [(name, archive.read(name)) for name in archive.namelist()]


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a name may stand twice on purpose
        for name, content in members:
            archive.writestr(name, content)
    return file.getvalue()


class Forgery:
    """`events` are the envelopes as JSON data, to be changed at will."""

    def __init__(self, content):
        self.members = dict(members_of(content))
        self.lines = [json.loads(line) for line in self.members[EVENTS].splitlines()]
        self.events = [json.loads(line["text"]) | {"line": line} for line in self.lines]

    def event(self, kind, index=-1, **fields):
        return [e for e in self.events if e["kind"] == kind and all(e[k] == v for k, v in fields.items())][index]

    def blob(self, blob_hash):
        return next(content for content in self.members.values() if digest(content) == blob_hash)

    def change_blob(self, blob_hash, change):
        """`change` gets it as JSON data. Every event that named the old hash names the new one."""
        name = next(name for name, content in self.members.items() if digest(content) == blob_hash)
        change(data := json.loads(self.members[name]))
        self.members[name] = msgspec.json.encode(data)
        for event in self.events:
            event.update(
                json.loads(json.dumps(event).replace(blob_hash, digest(self.members[name]))), line=event["line"]
            )

    def as_edited(self):
        """Nothing is recomputed."""
        self._write([Record(self._text(e), e["line"]["hash"], e["line"]["signature"]) for e in self.events])
        return zipped(sorted(self.members.items()))

    def rechained(self, signer=None):
        """With new numbers, links, hashes and manifest. Without a key, the old signatures must do."""
        records, in_auction, numbers = [], None, sorted(event["number"] for event in self.events)
        for index, event in enumerate(self.events):
            last = records[-1] if records else None
            event["number"] = max(numbers[index], last.number + 1 if last else 1)
            if last is None or last.number + 1 == event["number"]:
                event["previous"] = last.hash if last else NO_HASH
            event["previous_in_auction"] = in_auction if event["auction"] else None
            event["at"] = max(event["at"], self.events[index - 1]["at"]) if last else event["at"]
            if signer:
                event["key_id"] = signer.key_id
                event["body"] |= {"public_key": signer.public_key} if "public_key" in event["body"] else {}
                records.append(Record.signed(msgspec.json.decode(self._text(event), type=Envelope), signer))
            else:
                records.append(Record(text := self._text(event), digest(text.encode()), event["line"]["signature"]))
            in_auction = records[-1].hash if event["auction"] else in_auction
        self._write(records)
        named = {blob for event in self.events for blob in event["blobs"]}
        self.members = {n: c for n, c in self.members.items() if "/" not in n or digest(c) in named}
        manifest = msgspec.json.decode(self.members[MANIFEST], type=Manifest)
        manifest.members = {n: digest(c) for n, c in sorted(self.members.items()) if not n.startswith("manifest.")}
        manifest.log_head = manifest.auction_head = records[-1].head
        if signer:
            manifest.public_key = signer.public_key
        self.members |= signed(manifest, signer) if signer else {MANIFEST: msgspec.json.encode(manifest)}
        return zipped(sorted(self.members.items()))

    def _text(self, event):
        return msgspec.json.encode({k: v for k, v in event.items() if k != "line"}, order="sorted").decode()

    def _write(self, records):
        self.members[EVENTS] = b"".join(
            msgspec.json.encode(EventLine(r.text, r.hash, r.signature)) + b"\n" for r in records
        )
