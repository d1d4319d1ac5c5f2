"""CPU time, running stacks, the flight recorder and root paths, on the screens and in JSON."""

import json
import re

from prometheus_client.parser import text_string_to_metric_families

from harness import InspectorTest, Json, eventually, line_of


class Time(InspectorTest):
    def await_screen(self, pattern: str, *words: object) -> str:
        return eventually(lambda: re.search(pattern, self.inspect(*words))).string

    def test_the_busy_client_stands_out_and_ended_tasks_are_counted(self) -> None:
        self.start("split")
        site = line_of("time.cpp", "spawns clients")

        def sampled_groups() -> Json:
            groups = {group["name"]: group for group in self.json("tasks", "--cpu")["groups"]}
            reply, client = (groups.get(name, {}).get("cpu_seconds", 0)
                             for name in ("reply *", "client *"))
            return groups if 0.15 < reply < client / 2 else {}

        groups = eventually(sampled_groups)
        self.assertEqual(groups["client *"]["ended_cpu_seconds"], 0)
        self.assertGreater(groups["reply *"]["ended_cpu_seconds"], 0)
        screen = self.await_screen(rf" client 7 .* {site} +\S+s \(\d+%\)\n", "tasks")
        self.assertRegex(screen, r"19 x client \* ")
        self.assertRegex(screen, rf"% +0s  client \* +{site}\n.* reply \* ")
        self.await_screen(r"The busiest tasks\n.*\n.* client 7 ", "tasks", "--cpu")

        client = self.task_named("client 7")
        self.assertGreater(client["cpu_seconds"], 0.3)
        screen = self.await_screen(r"parse_request.*\n +at .*" + line_of("time.cpp", "parses here"),
                                   "task", client["id"])
        self.assertRegex(screen,
                         rf'has used \S+s of CPU time.*\n  all tasks "client \*" from {site}')

    def test_stats_have_busy_time_and_wake_delays(self) -> None:
        self.start("split")
        screen = self.await_screen(r"from wake to run: .*\n\n +DELAY UP TO +COUNT\n.*#", "stats")
        self.assertRegex(screen, r"WORKER +STATE +BUSY .*\n.* \S+s \(\d+%\) ")
        self.await_screen('weft_task_cpu_seconds_total{task="client', "stats", "--prometheus")
        text = self.inspect("stats", "--prometheus")
        families = {family.name: family for family in text_string_to_metric_families(text)}
        *buckets, total, count = (s.value for s in families["weft_wake_delay_seconds"].samples)
        self.assertEqual((buckets, buckets[-1]), (sorted(buckets), count))
        self.assertGreater(total, 0)
        self.assertGreater(sum(s.value for s in families["weft_worker_busy_seconds"].samples), 0)

    def test_task_has_the_stack_of_one_that_blocks_its_worker(self) -> None:
        subject = self.start("blocked")
        task = self.task_named("scenario")["id"]
        self.await_screen(r"running for \S+s, on worker(.*\n)+.*block_in_poll", "task", task)
        self.assertRegex(self.inspect("tasks"), r"scenario +fiber +running +\S+s ")
        self.assertEqual(set(subject.errors().splitlines()) - {"poll was interrupted"}, set())

    def test_a_dump_has_the_times_and_the_stack_of_a_task_that_computes(self) -> None:
        self.start("spin")
        path = self.folder / "dump"
        hog = self.task_named("hog 0")["id"]

        def dumped_with_stack() -> bool:
            self.inspect("dump", "-o", path)
            screen = self.inspect("task", hog, "--from", path)
            return "Stack, innermost first" in screen and "of CPU time" in screen

        eventually(dumped_with_stack)
        self.assertIn("hog *", self.inspect("tasks", "--cpu", "--from", path))

    def test_the_flight_recorder_has_what_happened_before_it_was_asked(self) -> None:
        self.start("variety", WEFT_FLIGHT_RECORDER="on")
        events = json.loads(self.inspect("trace", "--recent", "-o", "-"))["traceEvents"]
        self.assertIn("connection 299", {event["name"] for event in events})

        def only_the_ticker() -> bool:
            text = self.inspect("trace", "--recent", "--last", "50ms", "-o", "-")
            return "ticker" in text and "connection" not in text

        eventually(only_the_ticker)

    def test_without_a_flight_recorder_it_says_how_to_get_one(self) -> None:
        subject = self.start("idle", WEFT_FLIGHT_RECORDER="on", WEFT_FLIGHT_RECORDER_MEMORY="1k")
        self.assertIn("the flight recorder is off: ", subject.errors())
        self.assertIn("WEFT_FLIGHT_RECORDER=on", self.complaint("trace", "--recent", "-o", "-"))
        self.assertIn("--recent", self.complaint("trace", "--last", "1s", "-o", "-"))

    def test_each_end_of_a_wake_arrow_has_an_event_to_bind_to(self) -> None:
        """What Chrome's DevTools requires; scripts/check-trace runs its engine itself."""
        def place(event: Json) -> tuple[object, ...]:
            return event["pid"], event["tid"], event["ts"], event["cat"]

        def trace_with_arrows() -> list[Json]:
            events = json.loads(self.inspect("trace", "--for", "50ms", "-o", "-"))["traceEvents"]
            return events if any(event["ph"] == "s" for event in events) else []

        self.start("contended")
        events = eventually(trace_with_arrows)
        places = {place(event) for event in events if event["ph"] in "iX"}
        ends = [event for event in events if event["ph"] in "sf"]
        self.assertEqual([end for end in ends if place(end) not in places], [])
        self.assertEqual([end["ph"] for end in ends], ["s", "f"] * (len(ends) // 2))
