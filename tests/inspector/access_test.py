"""Starting the agent and reaching it, and each way in which that can fail."""

import os
import signal
import socket
import stat
import subprocess
from pathlib import Path

from harness import BIN, ERROR, INSPECT, InspectorTest, eventually

NOBODY = 65534


class Starting(InspectorTest):
    def assert_runs_on_without_agent(self, reason: str, **settings: str) -> None:
        subject = self.start("idle", **settings)
        subject.order("run a task")
        self.assertRegex(subject.errors(), f"weft: the inspector is off: .*{reason}")
        self.assertFalse(os.path.exists(subject.socket))

    def test_the_directory_is_private_and_left_empty(self) -> None:
        subject = self.start("idle")
        self.assertEqual(stat.S_IMODE(self.sockets.stat().st_mode), 0o700)
        self.assertTrue(Path(subject.socket).is_socket())
        subject.stop()
        self.assertEqual(list(self.sockets.iterdir()), [])
        self.assertEqual(subject.errors(), "")

    def test_an_open_directory_is_refused(self) -> None:
        self.sockets.mkdir()
        self.sockets.chmod(0o755)
        self.assert_runs_on_without_agent("has mode 0755, not 0700")

    def test_another_users_directory_is_refused(self) -> None:
        if os.geteuid() != 0:
            self.skipTest("only root can give a directory away")
        self.sockets.mkdir(0o700)
        os.chown(self.sockets, NOBODY, NOBODY)
        self.assert_runs_on_without_agent(f"belongs to user {NOBODY}")

    def test_other_unusable_settings(self) -> None:
        self.sockets.symlink_to(self.folder)
        self.assert_runs_on_without_agent("symbolic link", WEFT_INSPECT_DIR=f"{self.sockets}/")
        self.assert_runs_on_without_agent("cannot make", WEFT_INSPECT_DIR=f"{self.folder}/no/such")
        self.assert_runs_on_without_agent("longer", WEFT_INSPECT_DIR=str(self.sockets) + "x" * 99)
        self.assert_runs_on_without_agent("WEFT_INSPECT", WEFT_INSPECT="perhaps")

    def test_an_odd_directory_name_works(self) -> None:
        self.env["WEFT_INSPECT_DIR"] = f"{self.folder}/a b%41?c#d"
        subject = self.start("idle")
        self.assertIn("scenario", self.inspect("tasks", subject.pid))

    def test_a_stale_socket_is_replaced(self) -> None:
        self.start("idle").kill()
        self.assertEqual(self.json("list"), {"programs": []})
        subject = self.launch("sh", "-c", 'mv "$0"/*.sock "$0/$$.sock" && exec "$1"',
                              self.sockets, BIN / "weft-inspector-subject")
        self.assertIn("scenario", self.inspect("tasks", subject.pid))

    def test_a_live_socket_is_not_taken_over(self) -> None:
        first = self.start("idle")
        second = self.launch("sh", "-c", 'ln "$0"/*.sock "$0/$$.sock" && exec "$1"',
                             self.sockets, BIN / "weft-inspector-subject")
        self.assertIn("another process", second.errors())
        self.assertIn(f"served by process {first.pid}", self.complaint("tasks", second.pid))

    def test_two_runtimes_share_one_agent(self) -> None:
        subject = self.start("idle")
        subject.order("start a second runtime")
        self.assertEqual(len(self.json("stats")["schedulers"]), 2)
        self.assertNotEqual(self.task_named("second")["scheduler"],
                            self.task_named("scenario")["scheduler"])
        subject.order("stop the first runtime")
        self.assertEqual(len(self.json("tasks", "--name", "second")["tasks"]), 1)
        subject.order("stop the second runtime")
        self.assertIn("has no agent", self.complaint("tasks", subject.pid))
        subject.order("start a second runtime")
        self.assertEqual(len(self.json("tasks", "--name", "second")["tasks"]), 1)

    def test_a_forked_child_leaves_the_agent_alone_and_exit_removes_the_socket(self) -> None:
        subject = self.start("fork")
        self.assertIn("no scheduler", self.inspect("stats"))
        subject.stop()
        self.assertEqual(list(self.sockets.iterdir()), [])


class Reaching(InspectorTest):
    def test_the_target_may_be_left_out_only_if_there_is_one(self) -> None:
        self.assertIn("no inspectable program", self.complaint("tasks"))
        first, second = self.start("idle"), self.start("idle")
        self.assertIn("2 programs are inspectable", self.complaint("tasks"))
        self.assertIn(f"(pid {first.pid})", self.inspect("tasks", first.pid))
        self.assertIn(f"(pid {second.pid})", self.inspect("tasks", second.socket))
        self.assertIn(f"(pid {second.pid})", self.inspect("tasks", "/" + second.socket))

    def test_no_such_process(self) -> None:
        subject = self.start("idle")
        subject.kill()
        self.assertIn(f"no such process: {subject.pid}", self.complaint("tasks", subject.pid))
        self.assertIn("no agent answers", self.complaint("tasks", subject.socket))

    def test_no_agent(self) -> None:
        subject = self.start("idle", WEFT_INSPECT="off")
        self.assertIn(f"process {subject.pid} has no agent", self.complaint("tasks", subject.pid))
        self.assertEqual(subject.errors(), "")

    def test_no_permission(self) -> None:
        subject = self.start("idle")
        self.sockets.chmod(0)
        self.addCleanup(self.sockets.chmod, 0o700)
        as_mortal = ["setpriv", "--inh-caps=-all", "--bounding-set=-dac_override,-dac_read_search"]
        done = self.run_tool(*(as_mortal if os.geteuid() == 0 else []),
                             INSPECT, "tasks", subject.pid, status=ERROR)
        self.assertIn("no permission", done.stderr)

    def test_a_client_that_cannot_see_the_programs_pid(self) -> None:
        apart = ["unshare", "--pid", "--fork"]
        if subprocess.run([*apart, "true"], capture_output=True, check=False).returncode != 0:
            self.skipTest("PID namespaces are not allowed")
        first, second = self.start("idle"), self.start("idle")
        self.assertIn(f"{first.pid}  weft-insp", self.run_tool(*apart, INSPECT, "list").stdout)
        self.assertIn(second.socket, self.run_tool(*apart, INSPECT, "gc", status=ERROR).stderr)

    def test_a_stopped_process(self) -> None:
        subject = self.start("idle")
        subject.process.send_signal(signal.SIGSTOP)
        try:
            eventually(lambda: "T (stopped)" in Path(f"/proc/{subject.pid}/status").read_text())
            self.assertIn("is stopped", self.complaint("tasks", subject.pid, "--timeout", "1h"))
            self.assertEqual(self.json("list")["programs"][0]["problem"], "stopped")
        finally:
            subject.process.send_signal(signal.SIGCONT)
        self.assertIn("scenario", self.inspect("tasks"))

    def test_a_silent_agent_times_out(self) -> None:
        path = str(self.folder / "silent.sock")
        with socket.socket(socket.AF_UNIX) as silent:
            silent.bind(path)
            silent.listen()
            self.assertIn("did not answer within 100ms",
                          self.complaint("tasks", path, "--timeout", "100ms"))
