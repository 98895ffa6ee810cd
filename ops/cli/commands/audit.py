"""`noonbell audit`. Only the sub-commands that need a database open one."""

import click

from ops.cli.audit.as_of import as_of
from ops.cli.audit.export import export
from ops.cli.audit.history import history
from ops.cli.audit.log import log
from ops.cli.audit.replay import replay
from ops.cli.audit.upgrade import upgrade
from ops.cli.audit.verify import verify
from ops.cli.audit.what_if import what_if


@click.group(commands=[as_of, export, history, log, replay, upgrade, verify, what_if])
def audit() -> None:
    """Check the log, and prove what it holds.

    Where no AUCTION is named, the latest that was cleared is meant.
    """
