#!/usr/bin/env python3
"""Compares the CPU time that a request takes in weft-http-server, over HTTPS, with that of the same
handler on Asio's ssl::stream. h2load loads each in turn, on loopback.
Run nothing else meanwhile."""

import argparse
import contextlib
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path


class Server:
    def __init__(self, stack: contextlib.ExitStack, command: list[str],
                 environment: dict[str, str]) -> None:
        self.process = stack.enter_context(
            subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True))
        stack.callback(self.process.kill)
        assert self.process.stdout
        self.url = self.process.stdout.readline().split()[2] + "/"

    def cpu_nanoseconds(self) -> int:
        """Of all its threads, by the clock that clock_getcpuclockid gives on Linux."""
        return time.clock_gettime_ns(~self.process.pid << 3 | 2)

    def load(self, connections: int, requests: int) -> int:
        before = self.cpu_nanoseconds()
        report = subprocess.check_output(
            ["h2load", "--h1", f"-c{connections}", f"-n{requests}", self.url], text=True)
        if f" {requests} 2xx" not in report:
            raise SystemExit(report)
        return self.cpu_nanoseconds() - before

    def microseconds_a_request(self, connections: int, requests: int) -> float:
        """Without the handshakes, whose cost a first run shows."""
        handshakes = self.load(connections, connections)
        return (self.load(connections, connections + requests) - handshakes) / requests / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=Path(__file__).parents[2] / "build/release/bin")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--connections", type=int, nargs="+", default=[1, 32])
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--requests", type=int, default=20000, help="in each round")
    options = parser.parse_args()

    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        chain, key = f"{folder}/chain.pem", f"{folder}/key.pem"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-noenc", "-subj", "/CN=localhost",
                        "-out", chain, "-keyout", key], check=True, capture_output=True)
        threads = str(options.threads)
        environment = {**os.environ, "WEFT_WORKERS": threads, "WEFT_INSPECT_DIR": folder}
        weft = Server(stack, [f"{options.bin}/weft-http-server", "--port=0", "--cert", chain,
                              "--key", key], environment)
        asio = Server(stack, [f"{options.bin}/weft-peer-asio-https", chain, key, threads],
                      environment)

        print("connections   weft µs   Asio µs   ratio: median (least to most)")
        for connections in options.connections:
            load = (connections, options.requests)
            pairs = [(weft.microseconds_a_request(*load), asio.microseconds_a_request(*load))
                     for _ in range(options.rounds)]
            ours, theirs = (statistics.median(times) for times in zip(*pairs))
            ratios = [one / other for one, other in pairs]
            print(f"{connections:11} {ours:9.1f} {theirs:9.1f}   {statistics.median(ratios):.2f} "
                  f"({min(ratios):.2f} to {max(ratios):.2f})")


if __name__ == "__main__":
    main()
