"""Usage: check.py code|links|headers COMPILER INCLUDE_FOLDER..."""

import re
import subprocess
import sys
from pathlib import Path

from manual import blocks_of, join_fragments, pages_of

ROOT = Path(__file__).resolve().parents[2]

what, compiler, *folders = sys.argv[1:]
folders = sorted(set(folders))


def compiles(source):
    command = [compiler, "-std=c++23", *(f"-I{folder}" for folder in folders)]
    return subprocess.run([*command, "-fsyntax-only", "-xc++", "-"], input=source,
                          text=True).returncode == 0


def check_code():
    blocks = list(blocks_of(ROOT))
    programs = [block.source for block in blocks if block.is_program]
    fragments = [block for block in blocks if not block.is_program]
    assert programs and fragments
    return all([compiles(source) for source in [*programs, join_fragments(fragments)]])


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def check_links():
    broken = []
    for page in pages_of(ROOT):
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
