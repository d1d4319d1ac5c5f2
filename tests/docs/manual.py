"""Finds the cpp blocks of a manual, and makes translation units of them."""

import re
from pathlib import Path
from typing import NamedTuple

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


class Block(NamedTuple):
    page: Path
    line: int
    code: str

    @property
    def is_program(self):
        return "int main(" in self.code

    @property
    def is_function_body(self):
        return not self.is_program and not INCLUDE.search(self.code)

    @property
    def source(self):
        return f'#line {self.line} "{self.page}"\n{self.code}'


def pages_of(root):
    return [root / "README.md", *sorted(root.glob("docs/*.md"))]


def blocks_of(root):
    for page in pages_of(root):
        text = page.read_text()
        for block in re.finditer(r"^ *```cpp\n(.*?)^ *```", text, re.M | re.S):
            yield Block(page, text.count("\n", 0, block.start(1)) + 1, block[1])


def join_fragments(fragments):
    """One unit of blocks that are not programs. The Nth, if a function body, is blockN::body()."""
    includes, parts = [PRELUDE], []
    for number, block in enumerate(fragments):
        if block.is_function_body:
            code = f"using namespace std::chrono_literals;\nvoid body() {{\n{block.source}}}"
        else:
            includes += INCLUDE.findall(block.code)
            code = INCLUDE.sub("", block.source)
        parts.append(f"namespace block{number} {{\n{code}\n}}")
    return "\n".join(includes + parts)
