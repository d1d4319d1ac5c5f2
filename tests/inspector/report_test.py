"""`report`, in headless Chromium. Each test adds a script that uses the page, and reports."""

import html
import json
import os
import re
import unittest
from typing import Any

from harness import BIN, HERE, InspectorTest, eventually, line_of

CORPUS = BIN / "weft-hang-corpus"
PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const textOf = selector => all(selector).map(node => node.textContent);
function type(selector, text) {
  all(selector)[0].value = text;
  all(selector)[0].dispatchEvent(new Event('input'));
}
const seen = {broken: textOf('.broken')};
try { %s } catch (error) { seen.broken.push(String(error)); }
document.body.replaceChildren(Object.assign(document.createElement('output'),
  {textContent: JSON.stringify(seen)}));
</script>"""


class Report(InspectorTest):
    def report(self, *words: object) -> str:
        page = self.inspect("report", *words, "-o", "-")
        self.assertIn("default-src 'none'", page)
        return page

    def browse(self, page: str, script: str) -> Any:
        path = self.folder / "report.html"
        path.write_text(page + PROBE % script, encoding="utf-8")
        self.env["HOME"] = str(self.folder)
        shown = self.run_tool(
            "chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            "--disable-dev-shm-usage", *(["--no-sandbox"] if os.geteuid() == 0 else []),
            f"--user-data-dir={self.folder}/browser", "--window-size=1300,900", "--dump-dom",
            path.as_uri()).stdout
        (output,) = re.findall("<output>(.*)</output>", shown, re.S)
        seen = json.loads(html.unescape(output))
        self.assertEqual(seen["broken"], [])
        return seen

    def test_deadlocks_come_first_and_are_drawn(self) -> None:
        self.start("deadlocks")
        live = self.report("--profile", "0")
        for page in (live, self.report("--from", HERE / "fixtures" / "version-1.dump")):
            seen = self.browse(page, """
                seen.sections = textOf('h2');
                seen.first = textOf('.finding')[0];
                seen.edges = textOf('#graph .edge-label');
                all('#graph a.node')[0].dispatchEvent(new Event('click'));
                seen.picked = textOf('aside h3').concat(textOf('#graph a.node title')[0]);
                seen.frames = all('aside li').length;
                seen.bars = all('.bar').length;""")
            self.assertEqual(seen["sections"][:3], ["Findings", "Wait graph", "Tasks"])
            self.assertRegex(seen["first"], r"^proven .* held by #\d+.*\.cpp:\d+")
            self.assertIn("held by", seen["edges"])
            self.assertEqual(seen["picked"][0], seen["picked"][1])
            self.assertGreater(seen["frames"], 0)
            self.assertGreater(seen["bars"], 3)

    @unittest.skipUnless(CORPUS.exists(), "the corpus is not built on this platform")
    def test_leaks_replace_guesses_on_request(self) -> None:
        self.launch(CORPUS, "--serve", "last-stage-leaves-early")

        def with_leaks() -> str:
            page = self.report("--profile", "0", "--leaks")
            return page if "The scan for leaks found 2 tasks" in page else ""

        seen = self.browse(eventually(with_leaks), """
            seen.badges = textOf('.finding .badge');
            seen.boxes = textOf('#graph .node text');""")
        self.assertEqual(set(seen["badges"]) & {"proven", "likely"}, {"proven"})
        self.assertIn('channel "records"', seen["boxes"])

    def test_the_flame_graph_and_the_plots(self) -> None:
        self.start("split")

        def with_samples() -> str:
            page = self.report("--profile", "1500ms")
            has_all = '"subject::render_reply"' in page and '"subject::parse_request"' in page
            return page if has_all else ""

        seen = self.browse(eventually(with_samples), """
            const bar = name => all('.bar').find(node => node.textContent.startsWith(name));
            bar('subject::parse_request').dispatchEvent(new Event('mouseenter'));
            seen.status = textOf('.status')[0];
            seen.before = bar('client *').style.width;
            bar('client *').click();
            seen.after = [bar('client *').style.width, Boolean(bar('reply *'))];
            seen.plots = all('#workers .area, #workers rect.young').length;""")
        self.assertIn(line_of("time.cpp", "parses here"), seen["status"])
        self.assertNotEqual(seen["before"], "100%")
        self.assertEqual(seen["after"], ["100%", False])
        self.assertGreater(seen["plots"], 1)

    def test_a_hundred_thousand_tasks(self) -> None:
        self.start("crowd", 100_000)
        seen = self.browse(self.report("--profile", "0"), """
            all('.rows .row').find(row => row.textContent.includes('100,000 × extra')).click();
            const scroller = all('.scroller')[0];
            scroller.scrollTop = scroller.scrollHeight;
            scroller.dispatchEvent(new Event('scroll'));
            seen.height = scroller.scrollHeight;
            seen.elements = all('#tasks *').length;
            seen.id = textOf('.rows .row > :nth-child(2)').at(-1);
            type('#tasks input', '#' + seen.id);
            seen.found = textOf('.rows .row > :first-child').slice(-2);
            seen.one = textOf('#task-count')[0];
            type('#tasks input', 'CURTAIN');
            seen.many = textOf('#task-count')[0];""")
        self.assertGreater(seen["height"], 2_000_000)
        self.assertLess(seen["elements"], 500)
        self.assertGreater(int(seen["id"]), 100_000)
        self.assertEqual(seen["found"], ["▾scenario", "extra"])
        self.assertRegex(seen["one"], "^1 of 100,00. tasks")
        self.assertRegex(seen["many"], "^100,000 of ")

    def test_names_stay_text_and_pauses_are_plotted(self) -> None:
        self.start("markup")
        name = "</script><!--<img src=x onerror=\"document.title='owned'\">&amp;"
        seen = self.browse(self.report("--profile", "0"), """
            type('#tasks input', '<img');
            all('.rows .row').at(-1).click();
            seen.names = textOf('aside h3');
            seen.images = all('img').length;
            seen.pauses = all('#gc rect').length;""")
        self.assertRegex(seen["names"][0], rf"^#\d+ {re.escape(name)}$")
        self.assertEqual(seen["images"], 0)
        self.assertGreater(seen["pauses"], 1)
