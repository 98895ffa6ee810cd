#!/usr/bin/env python3
"""The `noonbell` command, from a checkout."""

import sys

from ops.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
