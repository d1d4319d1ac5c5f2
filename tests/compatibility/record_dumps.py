#!/usr/bin/env python3
"""Usage: record_dumps.py VERSION

Builds that release from git, has it dump several programs, and saves the dumps in dumps/VERSION,
each with all that the release's own weft-inspect reports about it. The build takes minutes, which
is why the tests do not repeat it.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PATIENCE = 120
# Of tests/inspector/subject. The crowd is large enough to be saved in several records.
SCENARIOS = [["variety"], ["deadlocks"], ["hostile"], ["spin"], ["crowd", "2500"]]


def build(version, commit, tree):
    archive = subprocess.check_output(["git", "-C", HERE.parent.parent, "archive", commit])
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    subprocess.run(["cmake", "--preset", "release", "-DWEFT_WARNINGS_AS_ERRORS=OFF",
                    f"-DCMAKE_CXX_FLAGS=-ffile-prefix-map={tree}=/usr/src/weft-{version}"],
                   cwd=tree, check=True)
    subprocess.run(["cmake", "--build", "--preset", "release",
                    "--parallel", str(len(os.sched_getaffinity(0))),
                    "--target", "weft-inspect", "weft-inspector-subject"], cwd=tree, check=True)
    return tree / "build/release/bin"


def write_dump(programs, scenario, dump):
    with subprocess.Popen([programs / "weft-inspector-subject", *scenario], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as subject:
        assert subject.stdout.readline() == "ready\n"
        subprocess.run([programs / "weft-inspect", "dump", str(subject.pid), "-o", dump],
                       check=True, timeout=PATIENCE)


def reports_on(programs, dump):
    def report(command):
        done = subprocess.run([programs / "weft-inspect", *command.split(), "--from", dump],
                              stdout=subprocess.PIPE, encoding="utf-8", timeout=PATIENCE)
        assert done.returncode in (0, 1), command
        return {"status": done.returncode, "output": done.stdout}

    commands = ["tasks", "deadlocks --suspect-after 0s", "gc", "stats"]
    commands += [f"{command} --json" for command in commands] + ["stats --prometheus"]
    ids = [task["id"] for task in json.loads(report("tasks --json")["output"])["tasks"]]
    # Only `task` shows a stack. A dump has those of 500 tasks, and of a few more.
    commands += [f"task {id} --json" for id in (ids if len(ids) <= 500 else ids[::100])]
    return {command: report(command) for command in commands}


def main():
    lines = (HERE / "releases").read_text().splitlines()
    commits = dict(line.split() for line in lines if line and not line.startswith("#"))
    if len(sys.argv) != 2 or sys.argv[1] not in commits:
        sys.exit(f"{__doc__}\nThe releases are: {', '.join(commits)}")
    version = sys.argv[1]
    folder = HERE / "dumps" / version
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="weft-") as tree:
        programs = build(version, commits[version], Path(tree))
        os.environ["WEFT_INSPECT_DIR"] = f"{tree}/sockets"
        for scenario in SCENARIOS:
            dump = folder / f"{scenario[0]}.dump"
            write_dump(programs, scenario, dump)
            saved = json.dumps({"commit": commits[version], "reports": reports_on(programs, dump)})
            dump.with_suffix(".json.gz").write_bytes(gzip.compress(saved.encode(), mtime=0))


if __name__ == "__main__":
    main()
