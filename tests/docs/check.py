"""Usage: check.py code|links|headers COMPILER INCLUDE_FOLDER..."""

import functools
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from manual import blocks_of, join_fragments, pages_of

ROOT = Path(__file__).resolve().parents[2]

what, compiler, *folders = sys.argv[1:]
# The adapters also pass on their libraries' folders.
folders = sorted({folder for folder in folders if Path(folder, "weft").is_dir()})
COMPILE = [compiler, "-std=c++23", *(f"-I{folder}" for folder in folders)]
# The larger first.
COMMON_HEADERS = ("weft/core/operation.hpp", "weft/core/clock.hpp")


def compiles(source, *flags):
    return subprocess.run([*COMPILE, *flags, "-fsyntax-only", "-xc++", "-"], input=source,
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


@functools.cache
def includes_of(header):
    """Our own headers that this one brings in, and itself."""
    names = re.findall(r"^#include <(weft/.*)>", header.read_text(), re.M)
    found = [path for name in names for folder in folders if (path := Path(folder, name)).exists()]
    return {header}.union(*map(includes_of, found))


def precompile(header, scratch):
    """The flags with which a source starts from that header, already parsed."""
    stub = Path(scratch, header.name)
    stub.write_text(f'#include "{header}"\n')
    subprocess.run([*COMPILE, "-xc++-header", stub, "-o", f"{stub}.gch"], check=True)
    return ["-include", stub]


def check_headers():
    headers = [header for folder in folders for header in sorted(Path(folder).rglob("*.hpp"))
               if "detail" not in header.relative_to(folder).parts]
    assert headers
    # Most of the time goes into a few headers that nearly all others include. A header that does
    # include one of them gains nothing from finding it parsed, apart from that time.
    bases = [header for name in COMMON_HEADERS for header in headers if header.match(name)]
    with tempfile.TemporaryDirectory() as scratch:
        flags = {base: precompile(base, scratch) for base in bases}

        def head_start(header):
            return next((flags[base] for base in bases if base in includes_of(header)), [])

        return all([compiles(f'#include "{header}"', *head_start(header)) for header in headers])


sys.exit(0 if {"code": check_code, "links": check_links, "headers": check_headers}[what]() else 1)
