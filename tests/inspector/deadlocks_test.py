import signal

from harness import BIN, InspectorTest, line_of

FOUND = 1


class Deadlocks(InspectorTest):
    def test_every_kind_of_cycle_is_found_beside_healthy_tasks(self) -> None:
        self.start("deadlocks")
        report = self.json("deadlocks", "--suspect-after", "0s", status=FOUND)
        found = {frozenset(task["name"] for task in deadlock["cycle"]):
                 [task["name"] for task in deadlock["behind"]] for deadlock in report["proven"]}
        self.assertEqual(found, {
            frozenset({"mutex left", "mutex right"}): ["latecomer"],
            frozenset({"rwlock left", "rwlock right"}): [],
            frozenset({"join parent", "join child"}): [],
            frozenset({"scope owner", "scope child"}): [],
        })
        self.assertEqual([task["name"] for task in report["suspected"]], ["reader"])
        patient = self.json("deadlocks", "--suspect-after", "1h", status=FOUND)
        self.assertEqual(patient["suspected"], [])

    def test_the_screen_says_who_holds_what_and_waits_where(self) -> None:
        self.start("deadlocks")
        screen = self.inspect("deadlocks", "--suspect-after", "0s", status=FOUND)
        self.assertRegex(
            screen,
            r'"mutex left", spawned at deadlocks.cpp:\d+\n'
            r'    holds mutex "left"\n'
            r'    has waited \S+ for mutex "right", held by task \d+ "mutex right"\n'
            rf'    at .*{line_of("deadlocks.cpp", "waits for a mutex")}\n')
        self.assertIn('holds rwlock "left"', screen)
        self.assertRegex(screen, r'for the end of task \d+ "join child"')
        self.assertRegex(screen, r"Stuck behind it: 1 task\n.*\n.* latecomer ")
        self.assertRegex(screen, r'Idle: .*\n.*\n.* reader .* receive "letters"')

    def test_graphviz_draws_the_graph(self) -> None:
        self.start("deadlocks")
        graph = self.inspect("deadlocks", "--dot", status=FOUND)
        shapes = [line.split()[0]
                  for line in self.run_tool("dot", "-Tplain", given=graph).stdout.splitlines()]
        self.assertEqual((shapes.count("node"), shapes.count("edge")), (9, 9))

    def test_a_deadline_or_another_arm_is_a_way_out(self) -> None:
        self.start("breakable")
        self.assertIn("No deadlock.", self.inspect("deadlocks"))
        screen = self.inspect("tasks")
        self.assertRegex(screen, r'timed right .* mutex "left" held by #\d+ \| deadline')
        self.assertRegex(screen, r'selecting right .* held by #\d+ \| event "escape"')

    def test_the_example(self) -> None:
        if not (BIN / "weft-deadlock").exists():
            self.skipTest("the examples are not built")
        for stop in (signal.SIGINT, signal.SIGTERM):
            example = self.launch(BIN / "weft-deadlock")
            try:
                screen = self.inspect("deadlocks", example.pid, status=FOUND)
            finally:
                example.process.send_signal(stop)
            self.assertRegex(screen, r'held by task \d+ "withdraw"\n    at .*main.cpp:\d+')
            example.stop()
            self.assertEqual(list(self.sockets.iterdir()), [])
