"""Usage: diagnostics_test.py COMPILER INCLUDE_FOLDER...

What the compiler says about mistakes in a program that uses weft.
"""

import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

COMPILER = sys.argv[1]
FOLDERS = sorted(set(sys.argv[2:]))
SOURCE = (Path(__file__).parent / "warned.cpp.in").read_text()


def compile_text(source: str, include_flag: str, *flags: str) -> tuple[int, str]:
    folders = [word for folder in FOLDERS for word in (include_flag, folder)]
    done = subprocess.run([COMPILER, *folders, *flags, "-xc++", "-"], input=source, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    return done.returncode, done.stdout


def miscompiles() -> bool:
    _, macros = compile_text("", "-I", "-dM", "-E")
    return "__clang__" not in macros and "#define __GNUC__ 12\n" in macros


class Diagnostics(unittest.TestCase):
    def test_warnings_show_and_break_no_build(self) -> None:
        kinds = "drops|struct|lambda" if miscompiles() else "drops"
        marked = {number for number, line in enumerate(SOURCE.splitlines(), 1)
                  if re.search(f"// ({kinds})$", line)}
        for flag in ("-I", "-isystem"):
            with self.subTest(flag):
                status, output = compile_text(SOURCE, flag, "-std=c++23", "-Wall", "-Wextra",
                                              "-Wpedantic", "-Werror", "-S", "-o", os.devnull)
                self.assertEqual(status, 0, output)
                self.assertIn("drops this child's Result", output)
                lines = {int(number) for number in re.findall(r"<stdin>:(\d+):\d+", output)}
                self.assertEqual(lines, marked, output)

    def test_an_older_standard_gets_one_error(self) -> None:
        headers = [header for folder in FOLDERS for header in Path(folder).glob("weft/*.hpp")]
        self.assertTrue(headers)
        for header in headers:
            with self.subTest(header.name):
                _, output = compile_text(f'#include "{header}"', "-I", "-std=c++20",
                                         "-fsyntax-only")
                errors = re.findall(r"error: .*", output)
                self.assertEqual(len(errors), 1, output)
                self.assertIn("compile with -std=c++23", errors[0])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
