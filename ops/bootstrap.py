"""Set up a checkout with nothing but Python, then run the demo or the tests.

    python3 -m ops.bootstrap demo [ARGUMENTS]
    python3 -m ops.bootstrap test [ARGUMENTS]
    python3 -m ops.bootstrap install    # also compiles the loops that large books need

The locked dependencies go into `.venv`, and again whenever the lock changes.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.lock"
OLDEST_PYTHON = (3, 11)
TASKS = {
    "demo": ["-m", "ops", "demo"],
    "test": ["-m", "pytest", "-n", "2", "--dist", "loadfile"],
    "install": ["-m", "ops", "prepare"],
}


def install() -> None:
    stamp = ENVIRONMENT / "installed.sha256"
    wanted = hashlib.sha256(LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr, flush=True)
    subprocess.run([sys.executable, "-m", "venv", str(ENVIRONMENT)], check=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
    subprocess.run([*pip, "--requirement", str(LOCK)], check=True)
    subprocess.run([*pip, "--editable", str(ROOT)], check=True)
    stamp.write_text(wanted)


def main(words: list[str]) -> int:
    if not words or words[0] not in TASKS:
        print(__doc__, file=sys.stderr)
        return 2
    if sys.version_info < OLDEST_PYTHON:
        print(f"error: Noonbell needs Python 3.11 or later, and this is {sys.version.split()[0]}", file=sys.stderr)
        return 2
    try:
        install()
    except subprocess.CalledProcessError as error:
        print(f"error: set-up failed at: {' '.join(error.cmd)}", file=sys.stderr)
        return 1
    command = [str(PYTHON), *TASKS[words[0]], *words[1:]]
    if os.name == "nt":
        return subprocess.call(command)
    return os.execv(PYTHON, command)  # so that Ctrl-C reaches the task itself


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
