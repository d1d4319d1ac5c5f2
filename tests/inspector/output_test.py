"""Where output goes, and what is left when that fails."""

import fcntl
import json
import os
import signal
import stat
import subprocess
from typing import Any

from harness import ERROR, INSPECT, PATIENCE, InspectorTest, eventually


class Output(InspectorTest):
    def setUp(self) -> None:
        super().setUp()
        self.subject = self.start("crowd", 5000)  # Its dump is more than a pipe holds.
        self.addCleanup(self.subject.kill)
        self.files = self.folder / "files"
        self.files.mkdir()
        self.good = self.files / "good"
        self.good.write_text("precious")

    def client(self, *words: object, **streams: Any) -> subprocess.Popen[bytes]:
        command = [str(word) for word in (INSPECT, *words, self.subject.pid, "--timeout", "2m")]
        client = self.enterContext(subprocess.Popen(command, env=self.env, **streams))
        self.addCleanup(client.kill)
        return client

    def test_a_closed_pipe_is_quiet_and_a_full_disk_is_not(self) -> None:
        read_end, write_end = os.pipe()
        os.close(read_end)
        with open(write_end, "wb") as closed, open("/dev/full", "wb") as full:
            for words in (["tasks"], ["tasks", "--json"], ["top", "--json"], ["dump", "-o", "-"],
                          ["gc", "--help"]):
                for output, status, said in ((closed, 0, b"^$"), (full, ERROR, b"No space left")):
                    client = self.client(*words, stdout=output, stderr=subprocess.PIPE)
                    self.assertRegex(client.communicate(timeout=PATIENCE)[1], said)
                    self.assertEqual(client.returncode, status, words)

    def test_a_closed_standard_output(self) -> None:
        done = self.run_tool("sh", "-c", '"$0" gc "$1" >&-', INSPECT, self.subject.pid,
                             status=ERROR)
        self.assertIn("cannot write the output: Bad file descriptor", done.stderr)

    def test_a_non_blocking_pipe_gets_everything(self) -> None:
        read_end, write_end = os.pipe()
        os.set_blocking(write_end, False)
        fcntl.fcntl(write_end, fcntl.F_SETPIPE_SZ, 4096)
        self.client("tasks", "--json", "--name", "extra", stdout=write_end)
        os.close(write_end)
        with open(read_end, "rb") as pipe:
            self.assertEqual(len(json.load(pipe)["tasks"]), 5000)

    def test_a_failed_dump_spares_the_old_file_even_behind_a_link(self) -> None:
        link = self.files / "link"
        link.symlink_to("good")
        for path in (self.good, link):
            done = self.run_tool("prlimit", "--fsize=1000", INSPECT, "dump", self.subject.pid,
                                 "-o", path, status=ERROR)
            self.assertIn(f"cannot write {path}: File too large", done.stderr)
            self.assertEqual(self.good.read_text(), "precious")
        self.inspect("dump", self.subject.pid, "-o", link)
        self.assertIn("5,000 x extra", self.inspect("tasks", "--from", self.good))
        self.assertEqual(stat.S_IMODE(self.good.stat().st_mode), 0o600)
        self.assertEqual(sorted(self.files.iterdir()), [self.good, link])

    def test_an_interrupted_trace_leaves_nothing(self) -> None:
        client = self.client("trace", "--for", "10m", "-o", self.good)
        eventually(lambda: len(list(self.files.iterdir())) == 2)
        client.terminate()
        self.assertEqual(client.wait(PATIENCE), -signal.SIGTERM)
        self.assertEqual([file.read_text() for file in self.files.iterdir()], ["precious"])

    def test_odd_names(self) -> None:
        dump = ("dump", self.subject.pid, "-o")
        self.assertIn("Wrote", self.inspect(*dump, self.files / ("x" * 255)))
        self.assertIn("No such file", self.complaint(*dump, self.files / "no" / "such"))
        self.assertIn("Is a directory", self.complaint(*dump, self.files))
        trace = self.inspect("trace", self.subject.pid, "--for", "1ms", "-o", "/dev/fd/1")
        self.assertIn("traceEvents", json.loads(trace))

    def test_a_named_pipe_that_closes_is_an_error(self) -> None:
        path = self.files / "pipe"
        os.mkfifo(path)
        client = self.client("dump", "-o", path, stderr=subprocess.PIPE)
        path.open("rb").close()
        self.assertIn(b"Broken pipe", client.communicate(timeout=PATIENCE)[1])
        self.assertEqual(client.returncode, ERROR)

    def test_a_slow_reader_does_not_keep_the_program_waiting(self) -> None:
        client = self.client("dump", "-o", "-", stdout=subprocess.PIPE)
        assert client.stdout
        client.stdout.peek()
        self.subject.kill()
        self.good.write_bytes(client.stdout.read())
        self.assertIn("5,000 x extra", self.inspect("tasks", "--from", self.good))
