"""Usage: check.py code|links|headers COMPILER INCLUDE_FOLDER..."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
INCLUDE = re.compile(r"^#include <.*>.*$", re.M)
PRELUDE = """
#include <weft/gc.hpp>
#include <weft/inspector.hpp>
#include <weft/weft.hpp>
#include <csignal>
#include <cstdio>
#include <iostream>
#include <shared_mutex>
#include <thread>
"""

what, compiler, *folders = sys.argv[1:]
folders = sorted(set(folders))


def compiles(source):
    command = [compiler, "-std=c++23", *(f"-I{folder}" for folder in folders)]
    return subprocess.run([*command, "-fsyntax-only", "-xc++", "-"], input=source,
                          text=True).returncode == 0


def check_code():
    programs, includes, fragments = [], [PRELUDE], []
    for page in PAGES:
        text = page.read_text()
        for block in re.finditer(r"^ *```cpp\n(.*?)^ *```", text, re.M | re.S):
            line = text.count("\n", 0, block.start(1)) + 1
            code = f'#line {line} "{page}"\n{block[1]}'
            if "int main(" in code:
                programs.append(code)
                continue
            if INCLUDE.search(code):
                includes += INCLUDE.findall(code)
                code = INCLUDE.sub("", code)
            else:
                code = f"using namespace std::chrono_literals;\nvoid body() {{\n{code}}}"
            fragments.append(f"namespace block{len(fragments)} {{\n{code}\n}}")
    assert programs and fragments
    return all([compiles(source) for source in [*programs, "\n".join(includes + fragments)]])


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def check_links():
    broken = []
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or anchor and anchor not in anchors_of(target):
                broken.append(f"{page}: {path}#{anchor}")
    print(*broken, sep="\n")
    return not broken


def check_headers():
    headers = [header for folder in folders for header in sorted(Path(folder).rglob("*.hpp"))
               if "detail" not in header.relative_to(folder).parts]
    assert headers
    return all([compiles(f'#include "{header}"') for header in headers])


sys.exit(0 if {"code": check_code, "links": check_links, "headers": check_headers}[what]() else 1)
