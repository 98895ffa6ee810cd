"""`noonbell audit log`."""

import click

from ops.cli.audit.shared import head_option, say
from ops.cli.options import data_option


@click.command()
@data_option
@click.option("--rebuild", is_flag=True, help="First rebuild the projections, if the log is intact.")
@head_option
def log(data: str | None, rebuild: bool, head_paths: tuple[str, ...] = ()) -> int:
    """Check an installation's log: the chain, the signatures, the blobs, the projections and the kept head.

    Exit status: 0 all is intact; 1 something is not, and the first bad event is named; 2 there is no installation.
    """
    from auction.audit.trust import read_heads
    from ops.config.installation import open_installation

    heads = [head for path in head_paths for head in read_heads(path)]
    open_installation(data)
    from auction.eventlog import kept_head
    from auction.projections import auctions
    from auction.queries.log.log_audit import audit_log

    report = audit_log(heads)
    if rebuild and report.events_intact:
        auctions.rebuild()
        report = audit_log(heads)
    for record in report.restorations:
        reason = record.envelope.body["reason"] or "No loss was known."
        say(f"restored from an earlier copy in event {record.number}, on {record.at:%Y-%m-%d}. {reason}")
    for fault in report.faults:
        say(f"FAILED: {fault}")
    if report.faults:
        return 1
    print(f"intact: events {report.events:,}, blobs {report.blobs:,}, auctions as rebuilt {report.auctions:,}")
    if report.head:
        print(f"head: event {report.head.number}, hash {report.head.hash}")
        if kept_head.read() is None:
            print(f"no head is kept in {kept_head.path()} yet, so a cut would show only with --head")
    for key_id, public_key in report.public_keys.items():
        print(f"signing key {key_id}: {public_key}")
    return 0
