"""Python's grpcio, with stubs generated from the proto: well behaved, and not."""

import importlib
import subprocess
import sys
import tempfile
from typing import Any

import grpc

from harness import INSPECT, PATIENCE, ROOT, SANITIZER, InspectorTest, Subject, eventually

MOST_CALLS = 4


class OutsideClient(InspectorTest):
    messages: Any
    services: Any

    @classmethod
    def setUpClass(cls) -> None:
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT}/proto",
                        f"--python_out={folder}", f"--grpc_python_out={folder}",
                        "weft/inspector/v1/inspector.proto"], check=True)
        sys.path.append(folder)
        cls.messages = importlib.import_module("weft.inspector.v1.inspector_pb2")
        cls.services = importlib.import_module("weft.inspector.v1.inspector_pb2_grpc")

    def channel(self, subject: Subject) -> grpc.Channel:
        # A connection of its own, whose window does not grow while nobody reads.
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.http2.bdp_probe", 0)]
        return self.enterContext(grpc.insecure_channel("unix:" + subject.socket, options))

    def connect(self, subject: Subject) -> Any:
        return self.services.InspectorStub(self.channel(subject))

    def test_it_reads_the_tasks(self) -> None:
        agent = self.connect(self.start("variety"))
        parts = agent.ListTasks(self.messages.ListTasksRequest())
        (reader,) = (task for part in parts for task in part.tasks if task.name == "reader")
        self.assertEqual(reader.state, self.messages.Task.WAITING)
        self.assertEqual([(wait.kind, wait.name) for wait in reader.waits],
                         [(self.messages.Wait.RECEIVE, "letters")])

    def test_health_and_reflection(self) -> None:
        channel = self.channel(self.start("idle"))
        serving = b"\x08\x01"
        self.assertEqual(channel.unary_unary("/grpc.health.v1.Health/Check")(b""), serving)
        ask = channel.stream_stream(
            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
        name = b"weft.inspector.v1.Inspector"
        list_services, file_containing_symbol = b"\x3a\x00", b"\x22" + bytes([len(name)]) + name
        services, file = ask(iter([list_services, file_containing_symbol]))
        self.assertIn(name, services)
        self.assertIn(b"FindDeadlocksRequest", file)

    def test_snapshots_in_a_loop_under_churn(self) -> None:
        agent = self.connect(self.start("churn"))
        rounds = sightings = 0
        while rounds < (100 if SANITIZER else 500) or sightings < 50:
            rounds += 1
            for part in agent.FindDeadlocks(self.messages.FindDeadlocksRequest()):
                self.assertEqual(list(part.proven), [])
            for part in agent.ListTasks(self.messages.ListTasksRequest(stacks=True)):
                for task in (task for task in part.tasks if task.name.startswith("line ")):
                    self.assertEqual(task.name, f"line {task.spawn_site.line}")
                    sightings += 1
            agent.GetStats(self.messages.GetStatsRequest())
            agent.GetMemory(self.messages.GetMemoryRequest(census=True))

    def test_clients_that_stop_reading_harm_nobody(self) -> None:
        subject = self.start("crowd", 20_000)
        stalled = []
        for _ in range(MOST_CALLS):
            stalled.append(self.connect(subject).ListTasks(self.messages.ListTasksRequest()))
            self.assertGreater(len(next(stalled[-1]).tasks), 0)
        subject.order("run a task")
        agent = self.connect(subject)
        refusals = []

        def is_served() -> bool:
            try:
                return bool(agent.GetStats(self.messages.GetStatsRequest()).schedulers)
            except grpc.RpcError as error:
                refusals.append(error.code())
                return False

        # Only by turning out one of the stalled calls, which shows that their number is bounded.
        eventually(is_served)
        self.assertLessEqual(set(refusals), {grpc.StatusCode.RESOURCE_EXHAUSTED})
        with self.assertRaises(grpc.RpcError):
            for call in stalled:
                list(call)

    def test_the_program_can_end_while_a_client_is_stalled(self) -> None:
        subject = self.start("crowd", 20_000)
        call = self.connect(subject).ListTasks(self.messages.ListTasksRequest())
        next(call)
        subject.stop()
        self.assertRaises(grpc.RpcError, list, call)

    def test_a_killed_client_frees_the_tracer(self) -> None:
        subject = self.start("variety")
        agent = self.connect(subject)

        def can_trace() -> bool:
            try:
                request = self.messages.RecordTraceRequest(seconds=0.001, max_events=1)
                return bool(list(agent.RecordTrace(request, timeout=PATIENCE)))
            except grpc.RpcError as error:
                self.assertEqual(error.code(), grpc.StatusCode.FAILED_PRECONDITION)
                return False

        def kill_a_recording_client() -> bool:
            with subprocess.Popen([INSPECT, "trace", "--for", "10m", "-o", "-"], env=self.env,
                                  stderr=subprocess.DEVNULL) as client:
                try:
                    # It is refused, and exits, if it arrives during one of our own recordings.
                    eventually(lambda: client.poll() is not None or not can_trace())
                    return client.poll() is None
                finally:
                    client.kill()

        eventually(kill_a_recording_client)
        eventually(can_trace)
        subject.order("run a task")
