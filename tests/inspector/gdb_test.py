from harness import BIN, ROOT, InspectorTest, line_of


class Gdb(InspectorTest):
    def gdb(self, target: list[object], *commands: str) -> str:
        script = ROOT / "inspector" / "gdb" / "weft_gdb.py"
        words = [word for command in commands for word in ("-ex", command)]
        done = self.run_tool("gdb", "-batch", "-nx", "-iex", "set debuginfod enabled off",
                             "-x", script, *words, "-ex", "echo", *target)
        return done.stdout + done.stderr

    def test_a_live_process_and_its_core_file(self) -> None:
        subject = self.start("variety", WEFT_INSPECT="off")
        core = self.folder / "core"
        live = self.gdb(["-p", subject.pid], "weft tasks", f"weft gcore {core}")
        if "ptrace: Operation not permitted" in live:
            self.skipTest("this system does not let gdb attach")
        subject.order("run a task")
        subject.stop()
        self.assertEqual(live.count(': coroutine, waiting on weft::Event::Wait'), 301)
        ids = {line.split('"')[1]: line.split()[1]
               for line in live.splitlines() if line.startswith("task ")}

        saved = self.gdb([BIN / "weft-inspector-subject", core], "weft tasks parked",
                         f"weft bt {ids['parked']}", f"weft bt {ids['awaiting']}", "weft bt 999999")
        self.assertRegex(saved, rf'"parked": fiber, waiting .* spawned by {ids["scenario"]} at .*'
                         + line_of("variety.cpp", "spawns parked"))
        self.assertRegex(saved, r"#\d+ .*park_deep_inside.* at .*"
                         + line_of("variety.cpp", "parks here"))
        self.assertRegex(saved, f"co_await at .*{line_of('variety.cpp', 'inner await')}\n"
                         f"co_await at .*{line_of('variety.cpp', 'outer await')}\n")
        self.assertIn("no task '999999'", saved)

    def test_names_stay_text(self) -> None:
        listing = self.gdb(["-p", self.start("hostile").pid], "weft tasks evil")
        if "ptrace: Operation not permitted" in listing:
            self.skipTest("this system does not let gdb attach")
        self.assertIn(r'evil\x1b[2J"}\n', listing)
        self.assertNotIn("\x1b", listing)
