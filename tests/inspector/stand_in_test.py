"""weft-inspect against a stand-in for the agent, for what a real one cannot do on cue."""

import json
import struct
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Iterator

import grpc

from harness import InspectorTest, field


class StandIn(InspectorTest):
    def serve(self, **methods: Any) -> str:
        """Each method yields serialised replies; one that is not named gives one empty reply."""
        for name in ("GetProcess", "ListTasks", "FindDeadlocks", "GetStats", "GetMemory"):
            methods.setdefault(name, lambda *_: iter([b""]))
        handlers = {name: grpc.unary_stream_rpc_method_handler(method)
                    for name, method in methods.items()}
        server = grpc.server(self.enterContext(ThreadPoolExecutor(1)), [
            grpc.method_handlers_generic_handler("weft.inspector.v1.Inspector", handlers)])
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        self.addCleanup(lambda: server.stop(None).wait())
        return f"127.0.0.1:{port}"

    def test_stats_of_more_than_4_mib(self) -> None:
        value = b"\x29" + struct.pack("<d", -1234)
        metric = field(2, field(1, b"debt") + field(2, b"x" * 1000) + value)
        agent = self.serve(GetStats=lambda *_: iter([metric * 5000]))
        self.assertRegex(self.inspect("stats", agent), "debt +-6,170,000\n")

    def test_a_program_that_ends_during_a_dump(self) -> None:
        def list_tasks(_: bytes, context: Any) -> Iterator[bytes]:
            yield field(1, field(4, b"first"))
            context.abort(grpc.StatusCode.UNAVAILABLE, "gone")

        agent = self.serve(ListTasks=list_tasks)
        path = self.folder / "good"
        path.write_text("precious")
        self.assertEqual(self.complaint("dump", agent, "-o", path),
                         f"weft-inspect: lost the connection to {agent} (gone)\n")
        self.assertEqual([file.read_text() for file in self.folder.iterdir()], ["precious"])

    def test_a_trace_is_kept_if_the_program_ends_just_after_it(self) -> None:
        recorded = []

        def list_tasks(_: bytes, context: Any) -> Iterator[bytes]:
            if recorded:
                context.abort(grpc.StatusCode.UNAVAILABLE, "gone")
            yield field(1, b"\x08\x07" + field(4, b"seventh"))

        def record_trace(*_: Any) -> Iterator[bytes]:
            recorded.append(True)
            yield field(1, b"\x08\x01\x18\x07")  # Task 7 begins to run.

        agent = self.serve(ListTasks=list_tasks, RecordTrace=record_trace)
        events = json.loads(self.inspect("trace", agent, "-o", "-"))["traceEvents"]
        self.assertEqual(events[-1]["name"], "seventh")
