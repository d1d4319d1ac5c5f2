"""Builds the cpp blocks of the manual in $RELEASE against an installed weft, and runs them.

Blocks that only define functions or types are compiled and linked. The tables below know a block by
a piece of its code, so they serve every release whose manual has it.
"""

import contextlib
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from manual import blocks_of, join_fragments

RELEASE = Path(os.environ["RELEASE"])
PATIENCE = 60
FIXED_PORT = ':7000"'

# Patterns for all that a block prints. Any other block must print nothing.
OUTPUTS = {
    'out.send("hello")': "hello\n",
    'results.async_send("done")': "done\n",
    "weft::broadcast_channel": "verbose\n",
    "weft::ordered_channel": "".join(f"{n * n}\n" for n in range(100)),
    "future->on_complete": "Hello, world\n",
    "weft::reactor::Loop": "4 bytes\n",
    # The poller may be cancelled before it starts.
    'children.spawn("poller"': "(tick\n)*(runs on return, exception and cancellation\n)?"
                               "threw: cancels the poller, and is rethrown by scope\n",
    "slow.join()": "42\n",
    "nobody took": "nobody took 7\n",
}
FILES = {'File::create("sorted")': {"sorted": "a\nb\n"}}

# Function bodies run in a task, but for those that bring a runtime or threads of their own, and
# those that wait long or for ever.
ON_A_THREAD = ("weft::run(", "weft::Scheduler ", "weft::gc::Mutator", "weft::reactor::Loop")
IN_VIRTUAL_TIME = ("weft::Timer idle", "weft::Ticker ticker")
RUNNERS = """
#line 1 "runners"
void on_a_thread(void (*body)()) { body(); }
void in_a_task(void (*body)()) { weft::run(body); }
void in_virtual_time(void (*body)()) {
  weft::run({.mode = weft::Mode::deterministic}, [body] {
    const weft::Deadline limit(std::chrono::minutes(1));
    body();
  });
}

int main(int, char** words) try {
  switch (std::stoi(words[1])) {
    CASES
    default: return 1;
  }
} catch (const std::exception& error) {
  std::printf("threw: %s\\n", error.what());
}
"""


def look_up(table, block, default):
    return next((value for piece, value in table.items() if piece in block.code), default)


def runner_of(block):
    if any(piece in block.code for piece in ON_A_THREAD):
        return "on_a_thread"
    if any(piece in block.code for piece in IN_VIRTUAL_TIME):
        return "in_virtual_time"
    return "in_a_task"


def listening_port(process):
    """The servers do not say which port they were given, so this asks the kernel."""
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        descriptors = set()
        for link in Path(f"/proc/{process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                descriptors.add(os.readlink(link))
        for line in Path("/proc/net/tcp").read_text().splitlines()[1:]:
            _, local, _, state, _, _, _, _, _, inode, *_ = line.split()
            if state == "0A" and f"socket:[{inode}]" in descriptors:
                return int(local.split(":")[1], 16)
        time.sleep(0.01)
    raise AssertionError(f"it never listened; its exit status is {process.returncode}")


class Manual(unittest.TestCase):
    def setUp(self):
        self.blocks = list(blocks_of(RELEASE))
        self.program = Path(self.enterContext(tempfile.TemporaryDirectory())) / "program"

    def about(self, block):
        return self.subTest(f"{block.page.relative_to(RELEASE)}:{block.line}")

    def build(self, source):
        modules = ["weft-runtime", "weft-gc", "weft-inspector"]
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", *modules], text=True)
        # Another program may have the manual's port.
        subprocess.run([os.environ["CXX"], "-std=c++23", "-w", "-xc++", "-", "-o", self.program,
                        *flags.split()],
                       input=source.replace(FIXED_PORT, ':0"'), text=True, check=True)

    @contextlib.contextmanager
    def start(self, *arguments):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as sockets:
            with subprocess.Popen([self.program, *arguments], cwd=folder, text=True,
                                  env={**os.environ, "WEFT_INSPECT_DIR": sockets},
                                  stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
                try:
                    yield process, Path(folder)
                finally:
                    process.kill()

    def expect_end(self, process, pattern):
        output, _ = process.communicate(timeout=PATIENCE)
        self.assertEqual(process.returncode, 0, output)
        self.assertTrue(re.fullmatch(pattern, output), f"{output!r} is not {pattern!r}")

    def run_to_its_end(self, block, *arguments):
        with self.start(*arguments) as (process, folder):
            self.expect_end(process, look_up(OUTPUTS, block, ""))
            self.assertEqual({file.name: file.read_text() for file in folder.iterdir()},
                             look_up(FILES, block, {}))

    def converse(self, port, sent):
        """All that the server answers, until it closes the connection."""
        with socket.create_connection(("127.0.0.1", port), PATIENCE) as peer:
            peer.sendall(sent)
            peer.shutdown(socket.SHUT_WR)
            return b"".join(iter(lambda: peer.recv(65536), b""))

    def talk_to_echo(self, process, port):
        text = b"more than its buffer holds\n" * 100
        self.assertEqual(self.converse(port, text), text)

    def talk_to_line_counter(self, process, port):
        for _ in range(2):
            self.assertEqual(self.converse(port, b"a\nb\nc\n"), b"1\n2\n3\n")

    def talk_to_tally(self, process, port):
        for lines in (b"pear\napple\n", b"pear\n"):
            self.assertEqual(self.converse(port, lines), b"")
        process.send_signal(signal.SIGINT)
        self.expect_end(process, "1 apple\n2 pear\n")

    def serve(self, block):
        talk = look_up({'spawn("echo"': self.talk_to_echo,
                        "std::to_string(count)": self.talk_to_line_counter,
                        'spawn("tally"': self.talk_to_tally}, block, None)
        self.assertTrue(talk, "this test must be taught what to say to that server")
        with self.start() as (process, _):
            port = listening_port(process)
            # A silent client must hold up nobody.
            with socket.create_connection(("127.0.0.1", port), PATIENCE):
                talk(process, port)

    def test_programs(self):
        programs = [block for block in self.blocks if block.is_program]
        self.assertTrue(programs)
        for block in programs:
            with self.about(block):
                self.build(block.source)
                if FIXED_PORT in block.code:
                    self.serve(block)
                else:
                    self.run_to_its_end(block)

    def test_fragments(self):
        fragments = [block for block in self.blocks if not block.is_program]
        bodies = {number: block for number, block in enumerate(fragments) if block.is_function_body}
        self.assertTrue(bodies)
        cases = "\n".join(f"case {number}: {runner_of(block)}(block{number}::body); break;"
                          for number, block in bodies.items())
        self.build(join_fragments(fragments) + RUNNERS.replace("CASES", cases))
        for number, block in bodies.items():
            with self.about(block):
                self.run_to_its_end(block, str(number))


if __name__ == "__main__":
    unittest.main()
