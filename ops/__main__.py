"""`python -m ops` is the `noonbell` command; child processes start this way."""

import sys

from ops.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
