"""`top` in a tmux server of the test's own."""

import re
import shlex

from harness import HERE, INSPECT, InspectorTest, eventually


class Top(InspectorTest):
    def tmux(self, *words: object) -> str:
        server = self.folder / "tmux"
        return self.run_tool("tmux", "-u", "-f", "/dev/null", "-S", server, *words).stdout

    def open_top(self, *words: object, interval: str = "100ms") -> None:
        top = shlex.join(map(str, [INSPECT, "top", *words, "--interval", interval,
                                   "--timeout", "2m"]))
        self.tmux("new-session", "-d", "-x", 80, "-y", 24,
                  "sh", "-c", f"trap : INT; {top}; echo exit $?; cat")
        self.addCleanup(self.tmux, "kill-server")

    def await_screen(self, pattern: str) -> None:
        eventually(lambda: re.search(pattern, self.tmux("capture-pane", "-p")))

    def test_views_rates_scrolling_and_resizing(self) -> None:
        self.start("deadlocks")
        self.open_top()
        self.await_screen(r"\A.*\(pid \d+\).*\n4 deadlocks; press d\n(.*\n){21} o overview.*\n\Z")
        self.await_screen(r"RUNS .*\n(.*\n)?.* [1-9][\d,]*/s ")
        self.tmux("send-keys", "d")
        self.await_screen(r"Deadlock 1 \(proven\)(.*\n)+.* more below")
        self.tmux("send-keys", "NPage", "NPage", "NPage")
        self.await_screen(r"\A(?!.*pid)(.*\n)+.* q quit\n")
        self.tmux("send-keys", "g")
        self.await_screen(r"collections +\d")
        self.tmux("send-keys", "s")
        self.await_screen(r"FIGURE +VALUE +RATE")

        self.tmux("send-keys", "t")
        self.tmux("resize-window", "-x", 130, "-y", 40)
        self.await_screen(r"\A(.*\n){39} o overview")
        self.await_screen(r"TASK +KIND +STATE")
        self.tmux("resize-window", "-x", 12, "-y", 2)
        self.await_screen(r"\Aweft-inspec~\n o overview~")
        self.tmux("resize-window", "-x", 80, "-y", 24)
        self.tmux("send-keys", "q")
        self.await_screen("exit 0")

    def test_it_says_so_when_the_program_ends(self) -> None:
        subject = self.start("idle")
        self.open_top()
        self.await_screen("scenario")
        subject.stop()
        self.await_screen(r"lost the connection to process (.*\n)+exit 2")

    def test_the_census_does_not_wait_for_the_interval(self) -> None:
        self.open_top(self.start("variety").pid, interval="1h")
        self.await_screen("scenario")
        self.tmux("resize-window", "-y", 80)
        self.tmux("send-keys", "g")
        self.await_screen("Apple")

    def test_a_dump_is_called_one_and_an_interrupt_is_no_deadlock(self) -> None:
        self.open_top("--from", HERE / "fixtures" / "version-1.dump")
        self.await_screen(r"\A.*, dumped 20(.*\n)+ o overview")
        self.tmux("send-keys", "C-c")
        self.await_screen(r"\A\s*exit 130\s*\Z")

    def test_it_needs_a_terminal(self) -> None:
        self.start("idle")
        self.assertIn("needs a terminal", self.complaint("top"))
