#!/usr/bin/env python3
"""Runs the heap workloads of docs/gc-performance.md on weft, and in turn on Boehm in as much memory
as weft took, or for the servers on OpenJDK's G1."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

JAVA_SOURCE = Path(__file__).parent / "java" / "Server.java"
TIME_LIMIT_S = 120

Figures = dict[str, float]


class Workload(NamedTuple):
    n: int
    shown: str
    java_heap_mib: int = 0  # twice the live size and a tenth, which is the most that weft takes
    workers: int = 0


WORKLOADS = {
    "gcbench": Workload(1, "peak_mib"),
    "holes": Workload(1, "peak_mib"),
    "splay": Workload(100_000, "pause_max_ms"),
    "mixed": Workload(2_000_000, "peak_mib"),
    "large": Workload(20_000, "peak_mib"),
    "grow": Workload(400, "peak_mib"),
    "resize": Workload(100, "peak_over_live"),
    "retype": Workload(100, "peak_over_live"),
    "types": Workload(20_000_000, "peak_mib", workers=32),
    "burst": Workload(256, "idle_mib"),
    "burst-large": Workload(512, "collected_mib"),
    "server": Workload(2_000_000, "pause_max_ms", 1100),
    "server-churn": Workload(6_000_000, "pause_max_ms", 1100),
    "server-4x": Workload(2_000_000, "pause_max_ms", 4400),
    "server-4x-churn": Workload(12_000_000, "pause_max_ms", 4400),
}


def run(command: list[str], **variables: str) -> Figures:
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True,
                          timeout=TIME_LIMIT_S, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} ended with status {done.returncode}\n{done.stderr}")
    figures: Figures = json.loads(done.stdout)
    return figures


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def compare(peers: Path, program: Path, name: str, workers: int, rounds: int) -> str:
    workload = WORKLOADS[name]
    arguments = [name, str(workload.n), str(workload.workers or workers)]
    java = shutil.which("java") if workload.java_heap_mib else None
    pairs = []
    for _ in range(rounds):
        ours = run([str(program), *arguments])
        if java:
            heap = [f"-Xm{bound}{workload.java_heap_mib}m" for bound in "sx"]
            theirs = run([java, "-XX:+UseG1GC", *heap, str(JAVA_SOURCE), *arguments])
        else:
            # Its tables and the process itself take the rest.
            heap_mib = max(int(0.9 * ours["peak_mib"]) - 3, 1)
            theirs = run([str(peers / "boehm_shapes"), *arguments],
                         GC_INITIAL_HEAP_SIZE=f"{heap_mib}M")
        if ours["check"] != theirs["check"]:
            sys.exit(f"{name}: weft's check is {ours['check']}, and the peer's {theirs['check']}")
        pairs.append((ours, theirs))
    peer = "G1" if java else "Boehm"
    ratios = [theirs["seconds"] / ours["seconds"] for ours, theirs in pairs]
    return (f"{name:16}{peer}'s time over weft's {spread(ratios)} | {workload.shown}: "
            f"weft {spread([ours[workload.shown] for ours, _ in pairs])}, "
            f"{peer} {spread([theirs[workload.shown] for _, theirs in pairs])} | "
            f"cycles {pairs[-1][0]['old_cycles']}, fallbacks {pairs[-1][0]['fallbacks']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", type=Path, help="the folder that ./build filled")
    parser.add_argument("program", type=Path, help="weft-workloads")
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if args.rounds < 1 or args.workers < 1:
        parser.error("--rounds and --workers must be above 0")
    for name in args.only:
        print(compare(args.peers.resolve(), args.program.resolve(), name, args.workers,
                      args.rounds), flush=True)


if __name__ == "__main__":
    main()
