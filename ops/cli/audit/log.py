"""`noonbell audit log`."""

import click

from ops.cli.options import data_option


@click.command()
@data_option
@click.option("--rebuild", is_flag=True, help="First rebuild the projections, if the log is intact.")
def log(data: str | None, rebuild: bool) -> int:
    """Check an installation's log: the chain, the signatures, the blobs and the projections.

    Exit status: 0 all is intact; 1 something is not, and the first bad event is named; 2 there is no installation.
    """
    from ops.config.installation import open_installation

    open_installation(data)
    from auction.projections import auctions
    from auction.queries.log.log_audit import audit_log

    report = audit_log()
    if rebuild and report.events_intact:
        auctions.rebuild()
        report = audit_log()
    for fault in report.faults:
        print(f"FAILED: {fault}")
    if report.faults:
        return 1
    print(f"intact: events {report.events:,}, blobs {report.blobs:,}, auctions as rebuilt {report.auctions:,}")
    if report.head:
        print(f"head: event {report.head.number}, hash {report.head.hash}")
    for key_id, public_key in report.public_keys.items():
        print(f"signing key {key_id}: {public_key}")
    return 0
