"""A PostgreSQL and a Redis of the tests' own, on free ports, with their files in temporary folders."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="the condition", timeout_s=90):
    """The condition's first true value. The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def program(name):
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return str(found)


def memory_folder():
    """Each database is hundreds of files, which a slow disk takes long to make and remove."""
    return "/dev/shm" if os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2**31 else None


class Postgres:
    def __init__(self):
        initdb, self.server = program("initdb"), program("postgres")
        self.folder, self.port, self.names = (
            Path(tempfile.mkdtemp(prefix="noonbell-pg-", dir=memory_folder())),
            free_port(),
            itertools.count(),
        )
        self.user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
        if self.user:
            shutil.chown(self.folder, "nobody")
        command = [initdb, "-D", self.folder, "-U", "noonbell", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(command, check=True, capture_output=True, cwd="/", **self.user)
        self.start()

    def start(self):
        command = [self.server, "-D", self.folder, "-p", str(self.port), "-h", "127.0.0.1", "-k", ""]
        command.append("-F")  # no syncing: the tests kill processes, never the machine
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd="/", **self.user)
        wait_for(self.answers, "PostgreSQL")

    def answers(self):
        import psycopg

        try:
            return self.execute("SELECT 1") is None
        except psycopg.OperationalError:
            return False

    def url(self, name):
        return f"postgresql://noonbell@127.0.0.1:{self.port}/{name}"

    def execute(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, like=None):
        """The URL of an empty database, or of a copy of the one at the URL `like`."""
        name = f"test_{next(self.names)}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE {like.rpartition('/')[2] if like else 'template0'}")
        return self.url(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE IF EXISTS {url.rpartition('/')[2]} WITH (FORCE)")

    def stop(self):
        self.process.send_signal(3)  # its immediate shutdown, as in a crash
        self.process.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)


class Redis:
    """It keeps nothing on disk, so a restart loses every message."""

    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = [program("redis-server"), "--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())
        wait_for(self.answers, "Redis")

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()
