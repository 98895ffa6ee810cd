"""A PostgreSQL, a Redis and a RabbitMQ of the tests' own, on free ports, with their files in temporary folders."""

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


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what="the condition", timeout_s=90):
    """The condition's first true value. The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def program(name, path=None):
    found = (
        shutil.which(name, path=path)
        or shutil.which(name)
        or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    )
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
        wait_for(lambda: is_listening(self.port), "Redis")

    def kill(self):
        self.process.kill()
        self.process.wait()


class RabbitMQ:
    """Each start is from an empty folder, so a restart loses every message, and the queues too."""

    def __init__(self):
        # Debian's command of that name is a wrapper, which only root may run.
        self.server, self.mapper = program("rabbitmq-server", "/usr/lib/rabbitmq/bin"), program("epmd")
        self.port = free_port()
        self.url = f"amqp://guest:guest@127.0.0.1:{self.port}/"
        self.start()

    def start(self):
        self.folder, mapper_port = Path(tempfile.mkdtemp(prefix="noonbell-mq-", dir=memory_folder())), free_port()
        settings = f"listeners.tcp.1 = 127.0.0.1:{self.port}\ndisk_free_limit.absolute = 1MB\n"
        (self.folder / "rabbitmq.conf").write_text(settings)
        environment = {
            "PATH": os.environ["PATH"],
            "LANG": "C.UTF-8",
            "HOME": str(self.folder),
            "ERL_EPMD_PORT": str(mapper_port),
            "ERL_FLAGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_SERVER_ERL_ARGS": "+S 2 +sbwt none +sbwtdcpu none +sbwtdio none",  # no busy waiting
            "RABBITMQ_NODENAME": "noonbell@localhost",
            "RABBITMQ_CONF_ENV_FILE": str(self.folder / "absent"),
            "RABBITMQ_CONFIG_FILE": str(self.folder / "rabbitmq.conf"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(self.folder / "absent.config"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(self.folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(self.folder),
            "RABBITMQ_LOG_BASE": str(self.folder),
            "RABBITMQ_LOGS": "-",
            "RUNNING_UNDER_SYSTEMD": "true",  # the script then becomes the server, so signals reach that
        }
        # Left to itself, Erlang starts its port mapper as a daemon, which would outlive the tests.
        self.process = self.epmd = subprocess.Popen([self.mapper, "-address", "127.0.0.1", "-port", str(mapper_port)])
        try:
            wait_for(lambda: is_listening(mapper_port), "Erlang's port mapper")
            environment["RABBITMQ_DIST_PORT"] = str(free_port())
            with (self.folder / "output").open("wb") as log:
                self.process = subprocess.Popen([self.server], env=environment, cwd=self.folder, stdout=log, stderr=log)
            wait_for(self.answers, "RabbitMQ", timeout_s=240)
        except BaseException:
            self.kill()
            raise

    def answers(self):
        assert self.process.poll() is None, (self.folder / "output").read_text()
        return is_listening(self.port)

    def kill(self):
        for process in (self.process, self.epmd):
            process.kill()
            process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
