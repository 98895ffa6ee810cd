"""Options that several commands share. Importing them loads nothing heavy."""

import argparse

DEFAULT_DATA_DIR = "noonbell-data"


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    default = f"$NOONBELL_DATA, or else ./{DEFAULT_DATA_DIR}"
    parser.add_argument("--data", metavar="DIR", help=f"the installation's folder (default: {default})")


def add_address_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="0 takes a free one (default: %(default)s)")
