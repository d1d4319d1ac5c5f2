"""`gc --why`, and the kinds of collection."""

from harness import HERE, InspectorTest


class Why(InspectorTest):
    def test_it_shows_the_path_from_a_root(self) -> None:
        self.start("cache")
        self.assertRegex(
            self.inspect("gc", "--why", "Session"),
            r"1 object of subject::.*Session reachable, \d+ B\n\n  Path 1 keeps 1 object.*\n"
            r"    a gc::Root.*\n    -> 3 x subject::.*CacheEntry at 0x\w+\n"
            r"    -> subject::.*Session at 0x\w+\n$")
        (heap,) = self.json("gc", "--why", "CacheEntry", "--paths", 1)["heaps"]
        self.assertEqual([match["objects"] for match in heap["matches"]], ["3"])
        self.assertEqual([path["root"] for path in heap["paths"]], ["HANDLE"])
        self.assertIn('Nothing keeps a "Unicorn" alive', self.inspect("gc", "--why", "Unicorn"))
        self.assertIn("at most 100", self.complaint("gc", "--why", "Session", "--paths", 101))

    def test_it_needs_a_running_program(self) -> None:
        dump = HERE / "fixtures" / "version-1.dump"
        self.assertIn("excludes", self.complaint("gc", "--why", "Session", "--from", dump))

    def test_the_kinds_of_collection_are_apart(self) -> None:
        self.start("cache")
        self.assertRegex(
            self.inspect("gc"),
            r"KIND +COUNT .*\n  young +[\d,]+ .*\n  incremental +[\d,]+ .*\n  full +[1-9]")
        (heap,) = self.json("gc")["heaps"]
        self.assertEqual(sum(int(heap[kind]["count"]) for kind in ("young", "incremental", "full")),
                         int(heap["collections"]))
