"""Runs anvil on loopback, and talks to it by JSON-RPC."""

import contextlib
import http.client
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"
TIMEOUT_SECONDS = 120


class AnvilError(Exception):
    """anvil did not start, or refused a call."""


class Anvil:
    """A connection to a running anvil."""

    def __init__(self, port: int) -> None:
        self.connection = http.client.HTTPConnection(HOST, port, timeout=TIMEOUT_SECONDS)

    def call(self, method: str, *params: object) -> Any:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        headers = {"Content-Type": "application/json"}
        self.connection.request("POST", "/", json.dumps(request).encode(), headers)
        reply = json.load(self.connection.getresponse())
        if "error" in reply:
            raise AnvilError(f"{method}: {reply['error']['message']}")
        return reply["result"]


@contextlib.contextmanager
def start(program: Path, genesis: Path) -> Iterator[Anvil]:
    """A Cancun node with the state of `genesis` and nothing else, which mines only when told to."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        command = [str(program), "--host", HOST, "--port", "0", "--cache-path", folder]
        command += ["--init", str(genesis), "--hardfork", "cancun", "--accounts", "0"]
        command += ["--no-mining", "--order", "fifo", "--disable-default-create2-deployer"]
        # A sender may be able to pay only with what it gets earlier in the same block.
        command += ["--disable-pool-balance-checks"]
        with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
            try:
                node = Anvil(_port(process, log))
                with contextlib.closing(node.connection):
                    yield node
            finally:
                process.terminate()


def _port(process: "subprocess.Popen[bytes]", log: Path) -> int:
    """The port that the system chose, once anvil has announced it."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        if found := re.search(rf"Listening on {re.escape(HOST)}:(\d+)\s", log.read_text("utf-8")):
            return int(found[1])
        time.sleep(0.05)
    raise AnvilError(f"anvil did not start:\n{log.read_text('utf-8')}")
