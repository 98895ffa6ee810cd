"""Real processes. Without a broker, one `noonbell serve`; with one, `size` web servers and as many workers."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import requests

from auction.domain.accounts.access import SCOPES
from auction.domain.accounts.callers import SYSTEM
from auction.usecases.accounts import management
from tests.services import free_port, wait_for

COMMAND = [sys.executable, "-m", "ops"]


def noonbell(*words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=300, **options)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return bool(state) and not state.lstrip().startswith("Z")


class Deployment:
    def __init__(self, folder, broker=None, size=2):
        self.size = size if broker else 1
        self.broker, self.log_path, self.keys = broker, folder / "processes.log", {}
        self.ports = [free_port() for _ in range(self.size)]
        self.environment = os.environ | {"NOONBELL_LEASE_SECONDS": "4", "BROKER_URL": broker.url if broker else ""}
        self.webs, self.workers = [], []
        self.log_path.touch()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.ports[0]}"

    def spawn(self, *words):
        with self.log_path.open("ab") as log:
            return subprocess.Popen([*COMMAND, *words], env=self.environment, stdout=log, stderr=log)

    def start(self):
        self.start_workers(self.size)
        self.start_webs()

    def start_webs(self):
        alone = ["--no-worker"] if self.broker else []
        self.webs = [self.spawn("serve", "--port", str(port), *alone) for port in self.ports]
        for port in self.ports:
            wait_for(lambda port=port: self.answers(port), "the web server")

    def start_workers(self, count):
        """`serve` looks after its own."""
        self.workers += [self.spawn("worker") for _ in range(count if self.broker else 0)]

    def answers(self, port):
        assert all(web.poll() is None for web in self.webs), self.log_path.read_text()
        with suppress(requests.ConnectionError):
            return session().get(f"http://127.0.0.1:{port}/healthz").ok

    def logged(self, message):
        lines = [line for line in self.log_path.read_text().split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in map(json.loads, lines) if entry["message"].startswith(message)]

    def worker_pids(self):
        return [entry["process"] for entry in self.logged("worker started") if is_running(entry["process"])]

    def kill_webs(self):
        beside = [] if self.broker else self.worker_pids()
        for web in self.webs:
            web.kill()
            web.wait()
        wait_for(lambda: not any(map(is_running, beside)), "the worker to follow `serve`")

    def kill_workers(self):
        for pid in wait_for(self.worker_pids, "a worker"):
            os.kill(pid, signal.SIGKILL)
            wait_for(lambda pid=pid: not is_running(pid), "the worker's end")

    def stop(self):
        for process in (*self.webs, *self.workers):
            process.terminate()
        for process in (*self.webs, *self.workers):
            try:
                process.wait(30)
            finally:
                process.kill()

    def client(self, caller=None, auction_id=""):
        """Successive callers get different web servers."""
        if caller and caller.name not in self.keys:
            management.create_account(SYSTEM, caller.name, caller.role, caller.party)
            self.keys[caller.name] = management.issue_key(SYSTEM, caller.name, SCOPES).secret
        self.ports.append(self.ports.pop(0))
        return Client(self.url, caller and self.keys[caller.name], auction_id)


def session():
    plain = requests.Session()
    plain.trust_env = False  # no proxy stands between a test and its own server
    return plain


class Client:
    """As a party's program would: it repeats a request, under one idempotency key, until it has an answer."""

    def __init__(self, url, key, auction_id=""):
        self.url, self.auction_id, self.session = url, auction_id, session()
        if key:
            self.session.headers["Authorization"] = f"Bearer {key}"

    def send(self, method, path, body=None):
        url = self.url + (path if path[0] == "/" else "/api/v1/" + path.replace("~/", f"auctions/{self.auction_id}/"))
        headers, deadline = {"Idempotency-Key": str(uuid.uuid4())}, time.monotonic() + 90
        while time.monotonic() < deadline:
            with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
                response = self.session.request(method, url, json=body, headers=headers, timeout=60)
                if response.status_code != 503:
                    return response
            time.sleep(0.05)
        raise AssertionError(f"{method} {path} never got an answer")

    def __call__(self, method, path, body=None):
        response = self.send(method, path, body)
        assert response.ok, response.text
        return response.json()

    def get(self, path):
        return self("GET", path)

    def wait_for_stage(self, stage):
        return wait_for(lambda: (seen := self.get("~/"))["stage"] == stage and seen, f"the stage {stage}")
