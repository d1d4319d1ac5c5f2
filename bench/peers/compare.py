#!/usr/bin/env python3
"""Runs the workloads of docs/performance.md on the programs given, in turn with every peer or with
an earlier build of the same programs."""

import argparse
import json
import os
import re
import socket
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, Callable, NamedTuple, Optional

PEERS = ["go", "tokio", "boost_fiber", "tbb", "boehm"]
UNSUPPORTED = 3
TIME_LIMIT_S = 60

Result = dict[str, Any]


def four_producers(n: int) -> int:
    return 4 * sum(range(n // 4))


# name: (size, the check value that a correct run prints)
Workloads = dict[str, tuple[int, Callable[[int], int]]]

PRIMITIVES: Workloads = {
    "spawn": (2_000_000, lambda n: n // 1000 * 499_500),
    "skynet": (1_000_000, lambda n: n * (n - 1) // 2),
    "yield": (5_000_000, lambda n: n),
    "pingpong": (1_000_000, lambda n: n),
    "mpmc": (4_000_000, four_producers),
    "select": (2_000_000, four_producers),
    "mutex": (2_000_000, lambda n: n),
    "timers": (3_000_000, lambda n: n),
    "parked": (1_000_000, lambda n: n),
    "trees": (8_000, lambda n: n * 8191 + 2**21 - 1),
    "pause": (1_000_000, lambda n: n),
}
# Each of these counts the units that it finished.
APPLICATIONS: Workloads = {name: (size, lambda n: n) for name, size in {
    "fib": 953_433,  # three whole trees
    "pipeline": 100_000,
    "pipeline-5us": 20_000,
    "pipeline-50us": 2_000,
    "pool": 200_000,
    "pool-5us": 64_000,
    "pool-50us": 8_000,
    "fanout": 12_000,
    "wake": 400,
    "noisy": 20,
    "rwlock": 1_600_000,
    "actor": 400_000,
    "timeout": 2_000_000,
    "sleepers": 80_000,
    "blocking": 24_000,
    "echo": 20_000,
    "echo-one": 8_000,
    "connect": 3_200,
    "light": 1_500,
    "latency": 32_000,
}.items()}
# The check of these is also their number of units.
FORK_JOIN: Workloads = {
    "fork-fib": (33, lambda _: 3_524_578),
    "fork-queens": (12, lambda _: 14_200),
    "fork-coarse": (16, lambda n: n),
    "fork-uneven": (200_000, lambda n: n),
}
WORKLOADS = PRIMITIVES | APPLICATIONS | FORK_JOIN


class Sample(NamedTuple):
    ns_per_unit: float
    peak_mib: float


class Failed(Exception):
    pass


def reap(process: subprocess.Popen[bytes]) -> float:
    """Waits for the process and returns its peak resident memory in MiB."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return float(usage.ru_maxrss) / 1024


def run_batch(program: Path, workload: str, workers: int) -> Optional[Sample]:
    n, expected = WORKLOADS[workload]
    command = ["timeout", str(TIME_LIMIT_S), str(program), workload, str(n), str(workers)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    assert process.stdout
    output = process.stdout.read()
    peak = reap(process)
    if process.returncode == UNSUPPORTED:
        return None
    if process.returncode != 0:
        raise Failed(f"exit status {process.returncode}")
    result = json.loads(output)
    if result["check"] != expected(n):
        raise Failed(f"check {result['check']}, expected {expected(n)}")
    units = expected(n) if workload in FORK_JOIN else n
    return Sample(result["seconds"] * 1e9 / units, peak)


def run_server(program: Path) -> Optional[Sample]:
    """One worker on one CPU, wrk on another. Counts the server's CPU time: wrk may be the limit."""
    if len(os.sched_getaffinity(0)) < 2:
        raise Failed("it needs two CPUs")
    server_cpu, client_cpu = map(str, sorted(os.sched_getaffinity(0))[:2])
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen(["taskset", "-c", server_cpu, str(program), "serve", str(port), "1"])
    time.sleep(0.3)
    if server.poll() == UNSUPPORTED:
        return None
    if server.returncode is not None:
        raise Failed(f"exit status {server.returncode}")
    load = ["taskset", "-c", client_cpu, "wrk", "-t1", "-c256", "-d2s", f"http://127.0.0.1:{port}/"]
    report = subprocess.run(load, capture_output=True, text=True).stdout
    server.kill()
    _, _, usage = os.wait4(server.pid, 0)
    served = re.search(r"([1-9]\d*) requests in", report)
    if not served or "Socket errors" in report or "Non-2xx" in report:
        raise Failed("wrk saw errors")
    return Sample((usage.ru_utime + usage.ru_stime) * 1e9 / int(served[1]), usage.ru_maxrss / 1024)


def run(program: Path, workload: str, workers: int) -> Optional[Sample]:
    return run_server(program) if workload == "serve" else run_batch(program, workload, workers)


def median_ns(samples: list[Sample]) -> float:
    return statistics.median(s.ns_per_unit for s in samples)


def summary(samples: list[Sample]) -> Result:
    return {"ns": round(median_ns(samples), 1),
            "peak_mib": round(statistics.median(s.peak_mib for s in samples))}


def against_peers(peers: Path, programs: list[Path], workload: str, workers: int,
                  rounds: int) -> dict[str, Result]:
    samples: dict[str, list[Sample]] = defaultdict(list)
    results: dict[str, Result] = {}
    everyone = [peers / peer for peer in PEERS] + programs
    for _ in range(rounds):
        for program in (p for p in everyone if p.name not in results):
            try:
                sample = run(program, workload, workers)
            except Failed as failure:
                results[program.name] = {"failed": str(failure)}
            else:
                if sample:
                    samples[program.name].append(sample)
    for name, runs in samples.items():
        results.setdefault(name, summary(runs))
    best = min((r["ns"] for name, r in results.items() if name in PEERS and "ns" in r), default=0)
    for name, result in results.items():
        if best and name not in PEERS and "ns" in result:
            result["speedup"] = round(best / result["ns"], 2)
    return results


def compare_builds(earlier: Path, today: Path, workload: str, workers: int,
                   rounds: int) -> Optional[Result]:
    """None if either lacks the workload."""
    before: list[Sample] = []
    now: list[Sample] = []
    turns = [(earlier, before), (today, now)]
    for _ in range(rounds):
        for program, samples in turns:
            try:
                sample = run(program, workload, workers)
            except Failed as failure:
                return {"failed": f"{program}: {failure}"}
            if not sample:
                return None
            samples.append(sample)
        turns.reverse()  # so that neither always runs in the other's wake
    ratios = [new.ns_per_unit / old.ns_per_unit for old, new in zip(before, now)]
    return {**summary(now), "earlier": summary(before),
            "time_ratio": round(median_ns(now) / median_ns(before), 2),
            "time_ratio_range": [round(min(ratios), 2), round(max(ratios), 2)]}


def against_earlier(earlier: Path, programs: list[Path], workload: str, workers: int,
                    rounds: int) -> dict[str, Result]:
    return {program.name: result for program in programs if (
        result := compare_builds(earlier / program.name, program, workload, workers, rounds))}


def describe(name: str, result: Result) -> str:
    if "failed" in result:
        return f"{name} FAILED ({result['failed']})"
    if earlier := result.get("earlier"):
        low, high = result["time_ratio_range"]
        return (f"{name} {result['time_ratio']:.2f} of the earlier time ({low:.2f} to {high:.2f}; "
                f"{result['ns']} / {earlier['ns']} ns, "
                f"{result['peak_mib']} / {earlier['peak_mib']} MiB)")
    versus = f", {result['speedup']}x the best peer" if "speedup" in result else ""
    return f"{name} {result['ns']} ns ({result['peak_mib']} MiB{versus})"


def main() -> int:
    names = [*PRIMITIVES, "serve", *APPLICATIONS, *FORK_JOIN]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("others", type=Path, help="the folder that ./build filled with peers")
    parser.add_argument("programs", type=Path, nargs="*", help="weft's workload programs")
    parser.add_argument("--earlier", action="store_true",
                        help="the folder holds an earlier build of the programs instead")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    if args.rounds < 1 or args.workers < 1:
        parser.error("--rounds and --workers must be above 0")
    measure = against_earlier if args.earlier else against_peers
    programs = [program.resolve() for program in args.programs]
    failed = False
    for workload in args.only:
        results = measure(args.others.resolve(), programs, workload, args.workers, args.rounds)
        if not results:
            print(f"{workload:14}is left out: one side lacks it", file=sys.stderr)
            continue
        failed |= any("failed" in r for name, r in results.items() if name not in PEERS)
        line = f"{workload:14}" + " | ".join(describe(*item) for item in results.items())
        print(json.dumps({workload: results}) if args.json else line, flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
