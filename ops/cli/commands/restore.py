"""`noonbell restore`."""

import zipfile
import zlib

import click
import msgspec

from auction.domain.accounts.callers import SYSTEM
from ops.backups import FORMAT, MANIFEST, Damaged, Manifest
from ops.cli.audit.log import log
from ops.cli.options import data_option
from solver.errors import InputError


@click.command()
@click.argument("backup", metavar="[FILE]", required=False)
@data_option
@click.option("--accept-loss", "reason", metavar="REASON", help="Go on although later events are lost, and record why.")
def restore(backup: str | None, data: str | None, reason: str | None) -> int:
    """Load a backup, and audit the log.

    It needs a new data folder, or an empty database. If the folder has seen a later event than the backup holds, it
    needs --accept-loss too. Without FILE, that option accepts a database that was put back by other means.

    Exit status: 0 it is restored and intact; 1 the backup is damaged, and nothing is restored; 2 bad input.
    """
    from ops.config.installation import open_installation, reporting_refusals

    if backup is None:
        if reason is None:
            raise click.UsageError("Give a backup's FILE, or --accept-loss.")
        open_installation(data)
        from auction.usecases.log.restoring import accept_loss

        with reporting_refusals("the installation"):
            accept_loss(SYSTEM, reason)
        return click.get_current_context().invoke(log, data=data)
    archive, manifest = _opened(backup)
    with archive:
        open_installation(data, create=True)
        from ops.backups.loading import load_backup

        try:
            with reporting_refusals("the installation"):
                load_backup(archive, manifest, reason)
        except Damaged as fault:
            print(f"FAILED: the backup is damaged, so nothing was restored: {fault}")
            return 1
    print(f"restored the backup of {manifest.made_at.isoformat(' ', 'seconds')}")
    return click.get_current_context().invoke(log, data=data)


def _opened(path: str) -> tuple[zipfile.ZipFile, Manifest]:
    try:
        archive = zipfile.ZipFile(path)
        manifest = msgspec.json.decode(archive.read(MANIFEST), type=Manifest)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, msgspec.DecodeError):
        raise InputError.at(path, "is no whole backup from `noonbell backup`") from None
    if manifest.noonbell_backup > FORMAT:
        raise InputError.at(path, f"has format {manifest.noonbell_backup}, which needs a later release")
    return archive, manifest
