"""Today's weft-inspect must report of a release's dumps all that the release itself reported.

record_dumps.py saved both. JSON may gain fields, Prometheus's text may gain samples, and a screen
may be reworded; nothing else may differ.
"""

import gzip
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

VERSION = os.environ["VERSION"]
FOLDER = Path(__file__).resolve().parent / "dumps" / VERSION
PATIENCE = 60


def json_losses(old, new, path=""):
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from json_losses(value, new[key], f"{path}.{key}")
            else:
                yield f"{path}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{path} had {len(old)} items, and has {len(new)}"
        else:
            for index, pair in enumerate(zip(old, new)):
                yield from json_losses(*pair, f"{path}[{index}]")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{path} was {old!r}, and is {new!r}"


def sample_losses(old, new):
    kept = set(new.splitlines())
    return [f"{line} is gone" for line in old.splitlines()
            if not line.startswith("# HELP") and line not in kept]


def title_losses(old, new):
    """Which program was dumped, and when, is in no JSON: only a screen's title says so."""
    facts = re.match(r"(\S+) \(pid (\d+)\), dumped (\S+) (\S+)", old).groups()
    return [f"{fact} is gone" for fact in facts if fact not in new]


def losses(dump, reports):
    for command, old in reports.items():
        new = subprocess.run([os.environ["INSPECT"], *command.split(), "--from", dump],
                             capture_output=True, encoding="utf-8", timeout=PATIENCE)
        if new.returncode != old["status"]:
            found = [f"exit status {new.returncode}, not {old['status']}: {new.stderr}"]
        elif "--json" in command:
            found = json_losses(json.loads(old["output"]), json.loads(new.stdout))
        elif "--prometheus" in command:
            found = sample_losses(old["output"], new.stdout)
        else:
            found = title_losses(old["output"], new.stdout)
        yield from (f"{command}: {loss}" for loss in found)


class Dumps(unittest.TestCase):
    def reports_on(self, dump):
        saved = json.loads(gzip.decompress(dump.with_suffix(".json.gz").read_bytes()))
        self.assertEqual(saved["commit"], os.environ["COMMIT"], "another commit recorded it")
        return saved["reports"]

    def test_each_opens_whole(self):
        dumps = sorted(FOLDER.glob("*.dump"))
        self.assertTrue(dumps, f"run tests/compatibility/record_dumps.py {VERSION}")
        for dump in dumps:
            with self.subTest(dump.name):
                found = list(losses(dump, self.reports_on(dump)))
                self.assertEqual(len(found), 0, "\n".join(["", *found[:20]]))

    def test_the_loss_of_any_record_would_be_noticed(self):
        dump = FOLDER / "deadlocks.dump"
        reports, content = self.reports_on(dump), dump.read_bytes()
        damaged = Path(self.enterContext(tempfile.TemporaryDirectory())) / "damaged"
        starts, place = [], content.index(b"\n") + 1
        while place < len(content):
            starts.append(place + 4)
            place += 4 + int.from_bytes(content[place:place + 4], "little")
        self.assertGreater(len(starts), 6)
        unknown_tag = bytes([15 << 3 | 2])  # A reader skips such a record, and says nothing.
        for start in starts[:-1]:
            with self.subTest(record=content[start] >> 3):
                damaged.write_bytes(content[:start] + unknown_tag + content[start + 1:])
                self.assertTrue(any("exit status 2" not in loss
                                    for loss in losses(damaged, reports)))


if __name__ == "__main__":
    unittest.main()
