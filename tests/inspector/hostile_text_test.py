"""Names with an escape code, quotes, a newline, invalid UTF-8 and a direction override."""

import json
import xml.etree.ElementTree as xml

from prometheus_client.parser import text_string_to_metric_families

from harness import InspectorTest, eventually

SHOWN = r'evil\x1b[2J"}\x0a\xff\\ &lt;é\xe2\x80\xae'


class HostileText(InspectorTest):
    def setUp(self) -> None:
        super().setUp()
        self.start("hostile")

    def test_screens(self) -> None:
        task = self.json("tasks", "--name", "evil")["tasks"][0]["id"]
        for words in (["tasks"], ["task", task], ["stats"], ["deadlocks"]):
            screen = self.inspect(*words, status=int(words == ["deadlocks"]))
            self.assertIn(SHOWN, screen)
            self.assertTrue(screen.replace("\n", "").isprintable(), screen)

    def test_json(self) -> None:
        names = [task["name"] for task in self.json("tasks")["tasks"]]
        self.assertEqual(names.count(SHOWN), 3)
        self.assertIn("x" * 1024 + "...", names)

    def test_dot(self) -> None:
        graph = self.inspect("deadlocks", "--dot", status=1)
        picture = xml.fromstring(self.run_tool("dot", "-Tsvg", given=graph).stdout)
        self.assertIn(f'mutex "{SHOWN}"', list(picture.itertext()))

    def test_metrics(self) -> None:
        text = self.inspect("stats", "--prometheus")
        samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
        self.assertIn({"channel": SHOWN}, [sample.labels for sample in samples])
        (odd,) = (sample for sample in samples if sample.name.startswith("_9_evil"))
        self.assertRegex(odd.name + "".join(odd.labels), r"^[A-Za-z0-9_]+$")
        self.assertEqual((list(odd.labels.values()), odd.value), ([SHOWN], 7))

    def test_trace(self) -> None:
        def has_the_name() -> bool:
            trace = json.loads(self.inspect("trace", "--for", "50ms", "-o", "-"))
            return any(event["name"] == SHOWN for event in trace["traceEvents"])

        self.assertTrue(eventually(has_the_name))
