"""Load a backup into a new data folder, or into the empty database at DATABASE_URL, and audit the log.

Exit status: 0 it is restored and intact; 1 the backup is damaged, and nothing is restored; 2 bad input.
"""

import argparse
import zipfile
import zlib

import msgspec

from ops.backups import FORMAT, MANIFEST, Damaged, Manifest
from ops.cli.audit import log
from ops.cli.options import add_data_argument
from solver.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("backup", metavar="FILE", help="from `noonbell backup`")
    add_data_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from ops.config.installation import open_installation, reporting_refusals

    archive, manifest = _opened(arguments.backup)
    with archive:
        open_installation(arguments.data, create=True)
        from ops.backups.loading import load_backup

        try:
            with reporting_refusals("the installation"):
                load_backup(archive, manifest)
        except Damaged as fault:
            print(f"FAILED: the backup is damaged, so nothing was restored: {fault}")
            return 1
    print(f"restored the backup of {manifest.made_at.isoformat(' ', 'seconds')}")
    return log.run(argparse.Namespace(data=arguments.data, rebuild=False))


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
