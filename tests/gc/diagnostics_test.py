"""Usage: diagnostics_test.py COMPILER GC_LIBRARY CORE_LIBRARY --sanitizer=NAMES INCLUDE_FOLDER...

What the compiler and verify mode say about types whose references cannot be traced.
"""

import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

COMPILER, GC, CORE = sys.argv[1:4]
SANITIZER = sys.argv[4].removeprefix("--sanitizer=")
INCLUDES = [f"-I{folder}" for folder in sorted(set(sys.argv[5:]))]
SOURCE = (Path(__file__).parent / "warned.cpp.in").read_text()


def run(*command: str, source: str = "") -> tuple[int, str]:
    done = subprocess.run(command, input=source, text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, check=False)
    return done.returncode, done.stdout


class Diagnostics(unittest.TestCase):
    def test_hidden_references_are_named_twice_and_break_no_build(self) -> None:
        hiders = set(re.findall(r"Hides\w+", SOURCE))
        with tempfile.TemporaryDirectory() as folder:
            program = f"{folder}/warned"
            status, output = run(
                COMPILER, "-std=c++23", "-Wall", "-Wextra", "-Wpedantic", "-Werror", *INCLUDES,
                *([f"-fsanitize={SANITIZER}"] if SANITIZER else []), "-xc++", "-", "-xnone", GC,
                CORE, *(f"-Wl,-rpath,{Path(library).parent}" for library in (GC, CORE)),
                "-pthread", "-o", program, source=SOURCE)
            self.assertEqual(status, 0, output)
            self.assertIn("cannot find the references in this type", output)
            warned = re.findall(r"warn_of_hidden_references(?:<|\(\) \[with T = )(\w+)", output)
            self.assertEqual(set(warned) - {"T"}, hiders, output)

            self.assertEqual(run(program, "Harmless"), (0, ""))
            for name in hiders:
                status, output = run(program, name)
                self.assertNotEqual(status, 0, name)
                self.assertRegex(output, f"gc verify: a {name} in .* points to a Leaf")

    def test_a_type_that_opts_in_cannot_report_a_plain_pointer(self) -> None:
        status, output = run(COMPILER, "-std=c++23", "-fsyntax-only", *INCLUDES, "-xc++", "-",
                             source="""
            #include <weft/gc/tracer.hpp>
            struct Node {
              weft::gc::Ptr<Node> next;
              void trace(weft::gc::FieldTracer& visit) { visit(next); }
            };""")
        self.assertNotEqual(status, 0)
        self.assertIn("a gc::FieldTracer takes a gc::Field", output)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
