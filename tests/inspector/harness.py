"""Runs the real weft-inspect against a subject in another process, in a private directory."""

import json
import os
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any, Callable, Optional, Sequence, TypeVar

BIN = Path(os.environ["WEFT_TEST_BIN"])
INSPECT = BIN / "weft-inspect"
SANITIZER = os.environ.get("WEFT_TEST_SANITIZER", "")
HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
PATIENCE = 120
ERROR = 2

T = TypeVar("T")
Json = dict[str, Any]


def eventually(look: Callable[[], Optional[T]]) -> T:
    """The first true result; for what another process reaches in its own time."""
    deadline = time.monotonic() + PATIENCE
    while not (seen := look()):
        if time.monotonic() > deadline:
            raise TimeoutError("it never came true")
        time.sleep(0.01)
    return seen


def line_of(file: str, comment: str) -> str:
    """`file:line` of the subject's line that ends in the comment."""
    lines = (HERE / "subject" / file).read_text().splitlines()
    (number,) = (n for n, line in enumerate(lines, 1) if line.endswith("// " + comment))
    return f"{file}:{number}"


def field(number: int, content: bytes) -> bytes:
    """A protobuf field that holds text or a message."""
    encoded = bytearray()
    for value in (number << 3 | 2, len(content)):
        while value > 127:
            encoded.append(value & 127 | 128)
            value >>= 7
        encoded.append(value)
    return bytes(encoded) + content


class Subject:
    def __init__(self, command: Sequence[object], env: dict[str, str], errors: Path) -> None:
        self.errors_path = errors
        with errors.open("w") as file:
            self.process = subprocess.Popen(
                [str(word) for word in command], env=env, text=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=file)
        self.pid = self.process.pid
        self.socket = f"{env['WEFT_INSPECT_DIR']}/{self.pid}.sock"

    def expect(self, word: str) -> None:
        assert self.process.stdout
        line = self.process.stdout.readline()
        assert line.startswith(word), f"expected {word}, got {line!r}\n{self.errors()}"

    def order(self, line: str) -> None:
        print(line, file=self.process.stdin, flush=True)
        self.expect("done")

    def errors(self) -> str:
        return self.errors_path.read_text(errors="replace")

    def stop(self) -> None:
        """It must end by itself and cleanly, unless the test has ended it."""
        if self.process.returncode is not None:
            return
        try:
            self.process.communicate(timeout=PATIENCE)
        finally:
            self.process.kill()
        assert self.process.returncode == 0, f"exit {self.process.returncode}\n{self.errors()}"

    def kill(self) -> None:
        if self.process.returncode is None:
            self.process.kill()
            self.process.communicate()


class InspectorTest(unittest.TestCase):
    maxDiff = None

    def setUp(self) -> None:
        # Not under TMPDIR, which may be too long for a socket's path.
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(dir="/tmp")))
        self.sockets = self.folder / "sockets"
        self.env = {name: value for name, value in os.environ.items()
                    if not name.startswith(("WEFT_INSPECT", "NO_COLOR", "TMUX"))}
        self.env["WEFT_INSPECT_DIR"] = str(self.sockets)
        self.launched = 0

    def launch(self, *command: object, **settings: str) -> Subject:
        self.launched += 1
        subject = Subject(command, self.env | settings, self.folder / f"errors-{self.launched}")
        self.addCleanup(subject.stop)
        subject.expect("ready")
        return subject

    def start(self, *scenario: object, **settings: str) -> Subject:
        return self.launch(BIN / "weft-inspector-subject", *scenario, **settings)

    def run_tool(self, *command: object, status: int = 0,
                 given: Optional[str] = None) -> subprocess.CompletedProcess[str]:
        """Its output must be UTF-8."""
        done = subprocess.run([str(word) for word in command], env=self.env, input=given or "",
                              capture_output=True, encoding="utf-8", timeout=PATIENCE, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def inspect(self, *words: object, status: int = 0) -> str:
        done = self.run_tool(INSPECT, *words, "--timeout", f"{PATIENCE}s", status=status)
        self.assertEqual(done.stderr, "")
        return done.stdout

    def json(self, *words: object, status: int = 0) -> Json:
        parsed: Json = json.loads(self.inspect(*words, "--json", status=status))
        return parsed

    def complaint(self, *words: object) -> str:
        done = self.run_tool(INSPECT, *words, status=ERROR)
        self.assertEqual(done.stdout, "")
        return done.stderr

    def task_named(self, name: str, *target: object) -> Json:
        task: Json
        (task,) = (task for task in self.json("tasks", *target, "--name", name)["tasks"]
                   if task["name"] == name)
        return task
