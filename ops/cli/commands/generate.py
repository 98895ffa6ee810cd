"""Write a made-up case, for benchmarks and trials. The same profile and seed always give the same file."""

import argparse
import json
import sys

from solver.generate import PROFILES, generate
from solver.io.text import write_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("profile", metavar="PROFILE", choices=PROFILES, help=f"one of {', '.join(PROFILES)}")
    parser.add_argument("seed", metavar="SEED", type=int, help="a whole number")
    parser.add_argument("-o", "--output", metavar="FILE", help="gzipped if it ends in .gz (default: standard output)")


def run(arguments: argparse.Namespace) -> int:
    text = json.dumps(generate(arguments.profile, arguments.seed), separators=(",", ":"))
    if arguments.output is None:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        write_bytes(arguments.output, text.encode())
    return 0
