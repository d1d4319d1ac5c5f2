import stat

from harness import ERROR, HERE, INSPECT, InspectorTest, field, line_of

FIXTURE = HERE / "fixtures" / "version-1.dump"


class Dumps(InspectorTest):
    def test_every_command_reads_a_dump_of_a_program_that_has_gone(self) -> None:
        path = self.folder / "saved"
        subject = self.start("variety")
        self.assertEqual(self.json("dump", "-o", path),
                         {"file": str(path), "tasks": str(len(self.json("tasks")["tasks"]))})
        subject.stop()
        self.assertEqual(stat.S_IMODE(path.stat().st_mode), 0o600)
        saved = ("--from", path)
        self.assertRegex(self.inspect("tasks", *saved), r"(?s)dumped 20.* 300 x connection \*")
        self.assertIn(line_of("variety.cpp", "parks here"),
                      self.inspect("task", self.task_named("parked", *saved)["id"], *saved))
        self.assertIn("Apple", self.inspect("gc", *saved))
        self.assertIn("weft_tasks_spawned_total", self.inspect("stats", "--prometheus", *saved))
        self.assertIn("schedulers", self.json("top", *saved)["stats"])
        self.assertIn("reader", self.inspect("deadlocks", "--suspect-after", "0s", *saved))
        self.assertNotIn("reader", self.inspect("deadlocks", "--suspect-after", "1h", *saved))

    def test_version_1_stays_readable(self) -> None:
        saved = ("--from", FIXTURE)
        self.assertRegex(self.inspect("deadlocks", *saved, status=1),
                         r'mutex "savings", held by task 6 "withdraw"\n    at .*main.cpp:32\n')
        self.assertIn("3 x auditor *", self.inspect("tasks", *saved))
        self.assertIn("transfer(", self.inspect("task", 5, *saved))
        self.assertIn("channel=customers", self.inspect("stats", *saved))
        self.assertIn("jemalloc", self.inspect("gc", *saved))

    def test_what_a_later_release_adds_is_skipped(self) -> None:
        task = b"\x08\x01" + field(4, b"newcomer") + b"\x28\x63" + field(99, b"new")  # Kind 99.
        records = (field(99, b"new"), field(5, field(1, task)), field(7, b"\x08\x02"))
        path = self.folder / "later"
        path.write_bytes(b"weft-dump 1\n" + b"".join(
            len(record).to_bytes(4, "little") + record for record in records))
        self.assertRegex(self.inspect("tasks", "--from", path), "1  newcomer +unknown")

    def test_standard_input(self) -> None:
        done = self.run_tool("sh", "-c", 'cat "$1" | "$0" tasks --from -', INSPECT, FIXTURE)
        self.assertIn("3 x auditor *", done.stdout)
        self.assertIn("standard input is empty", self.complaint("tasks", "--from", "-"))
        done = self.run_tool("sh", "-c", '"$0" gc --from - <"$1"', INSPECT, HERE, status=ERROR)
        self.assertIn("cannot read standard input: Is a directory", done.stderr)

    def complaint_about(self, content: bytes) -> str:
        path = self.folder / "bad"
        path.write_bytes(content)
        return self.complaint("tasks", "--from", path)

    def test_bad_files(self) -> None:
        good = FIXTURE.read_bytes()
        header = b"weft-dump 1\n"
        first_record_end = len(header) + 4 + int.from_bytes(good[len(header):][:4], "little")
        for size in (len(header), len(header) + 2, first_record_end, len(good) // 2, len(good) - 1):
            self.assertIn("is truncated", self.complaint_about(good[:size]))
        self.assertIn("is truncated", self.complaint_about(header + b"\xff" * 64))
        self.assertIn("is damaged", self.complaint_about(header + b"\x02\0\0\0\xff\xff"))
        self.assertIn("is damaged", self.complaint_about(header + good[first_record_end:]))
        self.assertIn("version 2", self.complaint_about(b"weft-dump 2\n"))
        self.assertIn("more follows the end", self.complaint_about(good + good))
        self.assertIn("is empty", self.complaint_about(b""))
        for foreign in (b"\x7fELF" + bytes(100), b'{"tasks": []}\n'):
            self.assertIn("is not a weft dump", self.complaint_about(foreign))
        self.assertIn("No such file", self.complaint("gc", "--from", self.folder / "missing"))
        self.assertIn("Is a directory", self.complaint("gc", "--from", self.folder))

    def test_text_in_a_forged_dump_stays_text(self) -> None:
        path = self.folder / "forged"
        path.write_bytes(FIXTURE.read_bytes().replace(b"withdraw", b"\x1b[2Jdraw"))
        for words, status in ((["tasks"], 0), (["task", 6], 0), (["deadlocks", "--dot"], 1)):
            screen = self.inspect(*words, "--from", path, status=status)
            self.assertIn(r"\x1b[2Jdraw", screen)
            self.assertNotIn("\x1b", screen)
