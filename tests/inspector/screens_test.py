"""What each command shows of a healthy program."""

import json
import pty
import re
import shutil
import subprocess

from prometheus_client.parser import text_string_to_metric_families

from harness import INSPECT, SANITIZER, InspectorTest, eventually, line_of


class Screens(InspectorTest):
    def setUp(self) -> None:
        super().setUp()
        self.subject = self.start("variety")

    def test_list(self) -> None:
        self.assertRegex(self.inspect("list"), rf"{self.subject.pid}  weft-inspector-subject")
        (program,) = self.json("list")["programs"]
        self.assertEqual(program["process"]["pid"], self.subject.pid)
        self.assertEqual(program["socket"], self.subject.socket)

    def test_tasks_are_a_folded_tree(self) -> None:
        screen = self.inspect("tasks")
        site = line_of("variety.cpp", "spawns parked")
        self.assertRegex(screen, rf'\d      parked +fiber +waiting +\S+s  event "gate" +{site}\s')
        self.assertRegex(
            screen,
            r"\d      listener .* scope of 300 tasks .*\n"
            r' *\d+        300 x connection \* +coroutine +waiting +\S+  event "gate"')
        self.assertRegex(screen, r"\(parent has ended\)\n *\d+    orphan ")
        self.assertLess(len(screen.partition("CPU time by name")[0].splitlines()), 18)
        self.assertEqual(self.inspect("tasks", "--no-fold").count(" connection "), 300)

    def test_filters(self) -> None:
        screen = self.inspect("tasks", "--name", "connection 299", self.subject.pid)
        self.assertRegex(screen, r"scenario .*\n.* listener .*\n.* connection 299 .*\n$")
        self.assertNotIn("parked", screen)
        waiting = self.json("tasks", "--state", "finished,waiting", self.subject.pid)["tasks"]
        self.assertEqual({task["state"] for task in waiting}, {"WAITING"})
        self.assertEqual(self.json("tasks", "--waited", "1h"), {"tasks": []})
        self.assertIn("No task matches", self.inspect("tasks", "--waited", "1h"))
        old = eventually(lambda: self.json("tasks", "--waited", "50ms")["tasks"])
        self.assertGreaterEqual(min(task["waited_seconds"] for task in old), 0.05)

    def test_task_shows_a_fibers_stack(self) -> None:
        parked = self.task_named("parked")["id"]
        screen = self.inspect("task", parked)
        self.assertRegex(screen, r"first\n  #\d+ +subject::.*park_deep_inside.*\n +at .*"
                         + line_of("variety.cpp", "parks here"))
        self.assertRegex(screen, r'"parked", spawned .*\n  by task \d+ "scenario".*\n  by thread')
        self.assertNotIn("block_on", screen)
        self.assertIn("block_on", self.inspect("task", parked, self.subject.pid, "--all-frames"))

    def test_task_shows_an_await_chain(self) -> None:
        self.assertRegex(self.inspect("task", self.task_named("awaiting")["id"]),
                         f"{line_of('variety.cpp', 'inner await')}\n"
                         f".*{line_of('variety.cpp', 'outer await')}\n")
        self.assertIn("which has ended", self.inspect("task", self.task_named("orphan")["id"]))
        self.assertIn("has no task 999999", self.complaint("task", 999999))

    def test_gc(self) -> None:
        screen = self.inspect("gc")
        self.assertRegex(screen, r"live +320 B in 10 objects")
        self.assertRegex(screen, r"PAUSE UP TO +COUNT\n.*#")
        self.assertRegex(screen, r"CYCLE .*\n.* request ")
        self.assertRegex(screen, r"320 B +10  subject::.*Apple")
        memory = self.json("gc")
        self.assertGreater(memory["heaps"][0]["pause"]["max_seconds"], 0)
        if not SANITIZER:
            self.assertGreater(int(memory["jemalloc"]["allocated_bytes"]), 0)

    def test_stats(self) -> None:
        screen = self.inspect("stats")
        self.assertRegex(screen, r"Scheduler \d+: .* 30\d waiting")
        self.assertRegex(screen, r"channel_waiting_receivers channel=letters +1\n")
        self.assertIn("timers_fired_total", screen)
        self.assertEqual(len(self.json("stats")["schedulers"][0]["workers"]), 2)

    def test_prometheus(self) -> None:
        text = self.inspect("stats", "--prometheus")
        families = {family.name: family for family in text_string_to_metric_families(text)}
        self.assertEqual(families["weft_gc_live_objects"].samples[0].value, 10)
        *buckets, _, count = (sample.value for sample in families["weft_gc_pause_seconds"].samples)
        self.assertEqual(buckets, sorted(buckets))
        self.assertEqual(buckets[-1], count)
        self.assertGreater(count, 0)
        if shutil.which("promtool"):
            self.run_tool("promtool", "check", "metrics", given=text)

    def test_trace(self) -> None:
        path = self.folder / "trace.json"

        def complete_trace() -> list[dict]:
            self.assertEqual(self.json("trace", "--for", "100ms", "-o", path)["dropped_events"],
                             "0")
            events = json.loads(path.read_text())["traceEvents"]
            return events if {"ticker", "GC pause", "wake"} <= {e["name"] for e in events} else []

        events = eventually(complete_trace)
        tracks = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
        runs = sorted((e["tid"], e["ts"], e["dur"]) for e in events if e.get("cat") == "run")
        for (thread, start, length), (next_thread, next_start, _) in zip(runs, runs[1:]):
            self.assertIn("weft-worker", tracks[thread])
            if thread == next_thread:
                self.assertLessEqual(round(start + length, 3), next_start)

    def test_trace_is_bounded_and_counts_what_it_drops(self) -> None:
        path = self.folder / "trace.json"
        words = ("trace", "--for", "50ms", "--max-events", 2, "-o", path)
        dropped = eventually(lambda: int(self.json(*words)["dropped_events"]))
        self.assertEqual(json.loads(path.read_text())["otherData"]["dropped_events"], dropped)
        self.assertIn("4,000,000", self.complaint("trace", "--max-events", 10**8, "-o", path))
        self.assertIn("at most 600 s", self.complaint("trace", "--for", "1h", "-o", path))
        self.assertEqual(list(self.folder.glob("*draft*")), [])

    def on_a_terminal(self, **settings: str) -> bytes:
        ours, theirs = pty.openpty()
        with open(ours, "rb", 0) as screen, open(theirs, "wb") as output:
            subprocess.run([INSPECT, "list"], stdout=output, check=True,
                           env=self.env | {"TERM": "xterm"} | settings)
            return screen.read(4096)

    def test_colour_needs_a_terminal_and_consent(self) -> None:
        self.assertIn(b"\x1b[1m", self.on_a_terminal())
        self.assertNotIn(b"\x1b", self.on_a_terminal(NO_COLOR="1"))
        self.assertNotIn("\x1b", self.inspect("list"))

    def test_help_and_wrong_arguments(self) -> None:
        commands = re.findall(r"^  ([a-z]+)  ", self.run_tool(INSPECT, "--help").stdout, re.M)
        self.assertEqual(len(commands), 12)
        self.assertIn("--waited", self.run_tool(INSPECT, "tasks", "--help").stdout)
        self.assertIn("Usage", self.complaint())
        self.assertIn("taks", self.complaint("taks"))
        self.assertIn("soon is not a time", self.complaint("tasks", "--timeout", "soon"))
        self.assertIn("asleep", self.complaint("tasks", "--state", "asleep"))
        self.assertIn("not a PID", self.complaint("tasks", "server"))
        self.assertIn("a dump needs --from", self.complaint("tasks", INSPECT))

    def test_no_argument_is_quietly_taken_for_another(self) -> None:
        for words in (["tasks", ""], ["tasks", "--from", ""], ["dump", "-o", ""]):
            self.assertIn("must not be empty", self.complaint(*words))
        self.assertIn("has no task 777777;", self.complaint("task", "0777777"))
        for count, why in (("0", "above 0"), ("0x10", "whole number"), (2**32, "too large")):
            self.assertIn(why, self.complaint("trace", "-o", "-", "--max-events", count))
        self.assertIn("json", self.complaint("tasks", "--json=no"))
        tls = ("--cert", "a", "--key", "b", "--ca", "c")
        self.assertIn("HOST:PORT", self.complaint("tasks", self.subject.pid, *tls))
        self.assertIn("excludes", self.complaint("tasks", "--from", "d", *tls))
