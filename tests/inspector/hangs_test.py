"""The screens of `deadlocks` and `leaks`, on the programs of tests/hangs/corpus."""

import subprocess
import unittest

from harness import BIN, INSPECT, PATIENCE, InspectorTest, Subject, eventually, line_of

CORPUS = BIN / "weft-hang-corpus"
FOUND = 1
AT_ONCE = ("--suspect-after", "0s")


def line(file: str, comment: str) -> str:
    return line_of("../../hangs/corpus/" + file, comment).rpartition("/")[2]


@unittest.skipUnless(CORPUS.exists(), "the corpus is not built on this platform")
class Hangs(InspectorTest):
    def serve(self, *programs: str) -> Subject:
        return self.launch(CORPUS, "--serve", *programs)

    def test_selects_that_wait_for_each_other_are_one_hang(self) -> None:
        self.serve("crossed-selects")
        screen = self.inspect("deadlocks", *AT_ONCE)
        self.assertEqual(screen.splitlines()[2], "1 likely hang; nothing is proven.")
        for side in ("left", "right"):
            self.assertRegex(screen, rf'for send "to {side}"\n +never received from\n'
                                     r' +or for event "shutdown"\n +never set\n'
                                     rf' +at .*{line("channel_hangs.cpp", "tells the other")}\n')

    def test_a_send_under_a_lock_is_shown_whole_also_from_a_dump(self) -> None:
        self.serve("send-under-a-lock")
        self.inspect("dump", "-o", self.folder / "dump")
        for source in ((), ("--from", self.folder / "dump")):
            screen = self.inspect("deadlocks", *AT_ONCE, *source)
            self.assertRegex(
                screen,
                r'"stuck publisher", .*\n +holds mutex "state"\n'
                r' +has waited \S+ for send "updates"\n'
                r' +last received from by task \d+ "stuck subscriber"\n.*\n'
                rf' +at .*{line("lock_hangs.cpp", "sends under the lock")}\n'
                r'.*"stuck subscriber", .*\n.* mutex "state", held by task \d+ "stuck publisher"\n'
                rf' +at .*{line("lock_hangs.cpp", "needs the lock")}\n')
            self.assertEqual(self.json("deadlocks", "--suspect-after", "1h", *source)["hangs"], [])
        graph = self.inspect("deadlocks", "--dot", *AT_ONCE)
        self.assertEqual(self.run_tool("dot", "-Tplain", given=graph).stdout.count("\nedge "), 2)

    def test_a_holder_that_has_ended_is_proven(self) -> None:
        self.serve("return-without-unlocking")
        self.assertRegex(self.inspect("deadlocks", "--suspect-after", "1h", status=FOUND),
                         r'(?s)\(proven\).*mutex "state", held by task \d+, which has ended')

    def test_idle_consumers_are_kept_apart(self) -> None:
        self.serve("idle-pool", "last-stage-leaves-early")
        hangs = self.json("deadlocks", *AT_ONCE)["hangs"]
        self.assertEqual([(hang["verdict"], sorted(task["name"] for task in hang["tasks"]))
                          for hang in hangs],
                         [("LIKELY", ["stuck parser", "stuck reader"]), ("IDLE", ["consumer"] * 4)])
        self.assertRegex(self.inspect("deadlocks", *AT_ONCE),
                         r'Idle: 4 tasks.*\n.*\n.* consumer and 3 more .* receive "jobs"')

    def test_a_standstill_is_proven_beside_the_agent(self) -> None:
        subject = self.launch(CORPUS, "--abandon", "never-closed")
        self.addCleanup(subject.kill)
        eventually(lambda: "all tasks to end" in self.inspect("tasks"))
        self.assertIn("Nothing in this process can ever run again",
                      eventually(self.proof))

    def proof(self) -> str:
        """Empty if a worker was awake at that moment."""
        done = subprocess.run([INSPECT, "deadlocks"], env=self.env, capture_output=True,
                              encoding="utf-8", timeout=PATIENCE, check=False)
        return done.stdout if done.returncode == FOUND else ""

    def test_leaks_are_found_after_other_commands_have_looked(self) -> None:
        self.serve("a-reply-for-each-request", "idle-pool")
        self.inspect("tasks")
        self.inspect("deadlocks", *AT_ONCE)
        report = self.json("leaks", "--max-pause", "60s", status=FOUND)
        self.assertEqual((report["examined_tasks"], report["allocator"]), ("104", "glibc"))
        self.assertGreater(int(report["leaked_tasks"]), 80)
        for leak in report["leaks"]:
            self.assertTrue(all(task["name"].startswith("stuck") for task in leak["tasks"]))
        self.assertRegex(self.inspect("leaks", "--max-pause", "60s", status=FOUND),
                         r"(?s)can never be woken.*groups look like this one.*was stopped for")

    def test_a_healthy_program_has_no_leak(self) -> None:
        self.serve("idle-pool")
        screen = self.inspect("leaks", "--max-pause", "60s")
        self.assertIn("No leak found among 4 waiting tasks", screen)
        self.assertIn("only the kernel holds", screen)
        self.assertIn("at most 600 s", self.complaint("leaks", "--max-pause", "1h"))
