"""`profile`, read by the real `go tool pprof`, on programs whose split of time is known."""

import re
import subprocess
from collections import Counter
from pathlib import Path

from harness import INSPECT, PATIENCE, InspectorTest, eventually, line_of


class Pprof(InspectorTest):
    def record(self, kind: str, enough: float, length: str = "500ms") -> list[Path]:
        """Profiles until they add up to `enough`, however slow the host is."""
        files: list[Path] = []
        amount = 0

        def has_enough() -> bool:
            nonlocal amount
            files.append(self.folder / f"{kind}-{len(files)}.pb.gz")
            amount += int(self.json("profile", "--kind", kind, "--for", length,
                                    "-o", files[-1])["amount"])
            return amount >= enough

        eventually(has_enough)
        return files

    def pprof(self, *words: object) -> str:
        self.env |= {"HOME": str(self.folder), "GOTOOLCHAIN": "local"}
        done = self.run_tool("go", "tool", "pprof", *words)
        self.assertEqual(done.stderr, "")
        return done.stdout

    def shares(self, files: list[Path], *options: str) -> Counter[str]:
        """Percentages by function, callees included."""
        top = self.pprof("-top", "-nodefraction=0", *options, *files)
        rows = re.findall(r"([\d.]+)%  ([^%\n]+?)(?: \(.*inline\))?$", top, re.M)
        return Counter({name: round(float(share)) for share, name in rows})

    def test_cpu(self) -> None:
        self.start("split")
        files = self.record("cpu", 2.5e9)
        shares = self.shares(files)
        self.assertAlmostEqual(shares["subject::parse_request"], 75, delta=18)
        self.assertAlmostEqual(shares["subject::render_reply"], 25, delta=18)
        of_client = self.shares(files, "-tagfocus=task=client 7")
        self.assertEqual(of_client["subject::parse_request"], shares["subject::parse_request"])
        self.assertNotIn("subject::render_reply", of_client)
        self.assertIn(line_of("time.cpp", "spawns clients"), self.pprof("-tags", *files))
        self.assertIn(line_of("time.cpp", "parses here"), self.pprof("-top", "-lines", *files))

    def test_waits_and_contention(self) -> None:
        self.start("contended")
        # Four clerks, the postman and the scenario's own task wait nearly all the time.
        waits = self.record("wait", 3e9)
        shares = self.shares(waits)
        awaiting = shares["co_await at " + line_of("time.cpp", "awaits mail")]
        self.assertGreater(awaiting, 10)
        self.assertGreater(shares["subject::update_ledger"], awaiting)
        self.assertIn('event "mail"', self.pprof("-tags", *waits))

        locks = self.record("contention", 1e9)
        self.assertEqual(self.shares(locks)["subject::update_ledger"], 100)
        self.assertRegex(self.pprof("-tags", *locks), r'\( *100%\): mutex "ledger"')
        self.assertIn(line_of("time.cpp", "locks here"), self.pprof("-top", "-lines", *locks))

    def test_allocations(self) -> None:
        self.start("cache")
        files = self.record("alloc", 8 << 20)
        self.assertEqual(self.shares(files)["subject::make_scrap"], 100)
        tags = self.pprof("-tags", *files)
        self.assertRegex(tags, r"\( *100%\): subject::.*Scrap")
        self.assertRegex(tags, r"\( *100%\): scenario")

    def test_switches_and_exceptions_survive_sampling_and_a_dump_keeps_it(self) -> None:
        self.start("restless")
        self.assertIn("juggler", self.pprof("-tags", *self.record("cpu", 1e9)))
        dump, profile = self.folder / "dump", self.folder / "from-dump.pb.gz"

        def has_samples() -> bool:
            self.inspect("dump", "--profile", "200ms", "-o", dump)
            self.inspect("profile", "--from", dump, "-o", profile)
            return "juggler" in self.pprof("-tags", profile)

        eventually(has_samples)
        self.assertIn("no such profile",
                      self.complaint("profile", "--from", dump, "--kind", "wait", "-o", profile))

    def test_a_thread_that_sleeps_is_not_interrupted_and_has_no_samples(self) -> None:
        subject = self.start("blocked")
        report = self.json("profile", "--for", "300ms", "-o", self.folder / "cpu")
        self.assertLess(int(report["amount"]), 1e8)
        self.assertEqual(subject.errors(), "")
        self.assertIn("at most 600 s", self.complaint("profile", "--for", "1h", "-o", "-"))

    def test_one_cpu_profile_at_a_time_and_a_killed_client_ends_its_own(self) -> None:
        self.start("idle")

        def can_profile() -> bool:
            done = subprocess.run([INSPECT, "profile", "--for", "1ms", "-o", "/dev/null"],
                                  env=self.env, capture_output=True, timeout=PATIENCE, check=False)
            return b"another CPU profile" not in done.stderr

        def has_held_the_profiler() -> bool:
            with subprocess.Popen([INSPECT, "profile", "--for", "10m", "-o", "/dev/null"],
                                  env=self.env, stderr=subprocess.DEVNULL) as client:
                try:
                    eventually(lambda: client.poll() is not None or not can_profile())
                    return client.poll() is None
                finally:
                    client.kill()

        eventually(has_held_the_profiler)
        eventually(can_profile)
