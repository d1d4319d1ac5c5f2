"""Programs that are huge, busy or wedged."""

import json
from concurrent.futures import ThreadPoolExecutor

from harness import SANITIZER, InspectorTest, eventually

# Even the smaller sizes take more than one part of a stream.
CROWD = 5000 if SANITIZER else 1_000_000
DEPTH = 2500 if SANITIZER else 100_000


class Load(InspectorTest):
    def setUp(self) -> None:
        super().setUp()
        # A large look keeps one CPU busy, so a second client runs beside it.
        self.meanwhile = self.enterContext(ThreadPoolExecutor(1)).submit

    def test_every_worker_spins_and_a_collection_waits(self) -> None:
        self.start("spin")
        eventually(lambda: self.inspect("stats").count("Hogging") == 2)
        self.assertRegex(self.inspect("stats"), r'Hogging worker 1 for \S+: task \d+ "hog 1"')
        self.assertIn('task="hog 0"', self.inspect("stats", "--prometheus"))
        self.assertRegex(self.inspect("tasks"), r"hog 1 +fiber +running")
        self.assertIn("No deadlock", self.inspect("deadlocks"))

        eventually(lambda: "A collection has waited" in self.inspect("gc"))
        self.assertRegex(self.inspect("gc"), r'"weft-worker-0", running task \d+ "hog 0"')

        events = json.loads(self.inspect("trace", "--for", "20ms", "-o", "-"))["traceEvents"]
        self.assertEqual({e["name"] for e in events if e.get("cat") == "run"}, {"hog 0", "hog 1"})

    def test_a_crowd_fits_a_screen(self) -> None:
        subject = self.start("crowd", CROWD)
        dump = self.meanwhile(self.json, "dump", "-o", self.folder / "crowd")
        screen = self.inspect("tasks")
        self.assertGreater(int(dump.result()["tasks"]), CROWD)
        subject.order("run a task")
        self.assertIn(f"{CROWD:,} x extra", screen)
        # The sums of CPU time follow the tree, and have a line for whatever the sampler has met.
        self.assertLess(len(screen.split("CPU time by")[0].splitlines()), 12)
        self.assertLessEqual(len(screen.splitlines()), 24)

    def test_a_deep_chain_of_parents(self) -> None:
        subject = self.start("chain", DEPTH)
        if not SANITIZER:
            self.addCleanup(subject.kill)  # Cancelling so many joins takes a stack for each.
        deadlocks = self.meanwhile(self.inspect, "deadlocks", status=1)
        screen = self.inspect("tasks")
        self.assertIn(f"{DEPTH - 2:,} x link (nested)", screen)
        last = next(line for line in screen.splitlines() if "anchor" in line).split()[0]
        self.assertIn(f"... {DEPTH + 2 - 32:,} tasks", self.inspect("task", last))
        self.assertIn(f"[{DEPTH + 1}] link", self.inspect("tasks", "--no-fold"))
        self.assertIn(f"a cycle of {DEPTH + 1:,} tasks", deadlocks.result())

    def test_json_in_many_parts_is_one_list(self) -> None:
        self.start("crowd", 2500)
        tasks = self.json("tasks", "--name", "extra")["tasks"]
        self.assertEqual(len({task["id"] for task in tasks}), 2500)

    def test_a_busy_program_is_never_called_deadlocked(self) -> None:
        subject = self.start("churn")
        for _ in range(2):
            self.assertIn("No deadlock", self.inspect("deadlocks"))
            self.inspect("dump", "-o", self.folder / "churn")
        subject.order("run a task")
