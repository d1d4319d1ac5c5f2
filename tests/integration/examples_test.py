"""The example programs and weft-inspect as separate processes, with clients that are not ours."""

import contextlib
import http.client
import json
import os
import random
import re
import resource
import signal
import socket
import ssl
import subprocess
import tempfile
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BIN = Path(os.environ["BIN"])
BACKENDS = os.environ.get("BACKENDS", "io_uring epoll kqueue").split()
SEED = int(os.environ.get("WEFT_TEST_SEED") or random.getrandbits(32))
print(f"WEFT_TEST_SEED={SEED}")


class Example(unittest.TestCase):
    def start(self, program, *arguments, **variables):
        """Returns its first line."""
        sockets = self.enterContext(tempfile.TemporaryDirectory())
        self.environment = {**os.environ, "WEFT_INSPECT_DIR": sockets, **variables}
        self.process = self.enterContext(subprocess.Popen(
            [BIN / program, *arguments], env=self.environment, stdout=subprocess.PIPE, text=True))
        self.addCleanup(self.process.kill)
        return self.process.stdout.readline()

    def start_server(self, *arguments, program="weft-http-server", **variables):
        banner = self.start(program, "--port", "0", *arguments, **variables)
        self.port = int(re.search(r":(\d+) with", banner)[1])
        return banner

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.assertEqual(self.process.wait(), 0)

    def inspect(self, *arguments, status=0):
        result = subprocess.run([BIN / "weft-inspect", *arguments, str(self.process.pid)],
                                env=self.environment, stdout=subprocess.PIPE, text=True)
        self.assertEqual(result.returncode, status, result.stdout)
        return result.stdout

    def client(self):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        self.addCleanup(connection.close)
        return connection

    def ask(self, connection, method, target, body=None):
        connection.request(method, target, body)
        reply = connection.getresponse()
        return reply.status, reply.read()

    def wrk(self, *options):
        command = ["wrk", "-t1", "--timeout", "60s", *options, f"http://127.0.0.1:{self.port}/"]
        report = subprocess.check_output(command, text=True)
        self.assertRegex(report, r"[1-9]\d* requests in")
        self.assertNotRegex(report, "Socket errors|Non-2xx")
        return report

    def raw(self, sent):
        peer = self.enterContext(socket.create_connection(("127.0.0.1", self.port)))
        peer.sendall(sent)
        return peer

    def rest_of(self, peer):
        return b"".join(iter(lambda: peer.recv(65536), b""))


class UnderLoad(Example):
    CLIENTS, REQUESTS_EACH = 8, 1250

    def heap(self):
        return json.loads(self.inspect("gc", "--json"))["heaps"][0]

    def live_bytes(self, connection):
        self.assertEqual(self.ask(connection, "POST", "/collect")[0], 200)
        return self.heap()["live_bytes"]

    def descriptors(self):
        """Not their count: UBSan opens a pipe for a moment now and then."""
        found = set()
        for link in Path(f"/proc/{self.process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                found.add((link.name, os.readlink(link)))
        return found

    def load(self, number):
        chance, connection = random.Random(SEED + number), self.client()
        for count in range(self.REQUESTS_EACH):
            if count % 2:
                body = chance.randbytes(chance.randrange(4000))
                self.assertEqual(self.ask(connection, "POST", "/echo", body), (200, body))
            else:
                target = f"/{number}/{count}"
                self.assertEqual(self.ask(connection, "GET", target),
                                 (200, f"Hello from {target}\n".encode()))
            if chance.randrange(100) == 0:
                connection.close()
        return connection

    def test_every_reply_is_right_and_nothing_is_left(self):
        self.start_server("--idle-timeout=600000", WEFT_GC_MIN_GROWTH="1 MiB", WEFT_WORKERS="2")
        first = self.client()
        self.ask(first, "GET", "/")
        descriptors_at_start = self.descriptors()
        live_at_start = self.live_bytes(first)

        with ThreadPoolExecutor(self.CLIENTS) as pool:
            loads = [pool.submit(self.load, number) for number in range(self.CLIENTS)]
            tree = self.inspect("tasks")
            self.inspect("deadlocks")
            connections = [load.result() for load in loads]
        for name in ("main", "connection", "handler", "main.cpp:"):
            self.assertIn(name, tree)
        for connection in connections:
            connection.close()

        self.assertGreaterEqual(int(self.heap()["collections_by_growth"]), 5)
        self.assertEqual(self.live_bytes(first), live_at_start)
        while self.descriptors() - descriptors_at_start:  # A leak ends in the test's timeout.
            time.sleep(0.01)
        self.stop()

    def test_curl_and_wrk_on_every_back_end(self):
        for backend in BACKENDS:
            with self.subTest(backend):
                program = "weft-http-server-kqueue" if backend == "kqueue" else "weft-http-server"
                wanted = "" if backend == "io_uring" else backend
                banner = self.start_server(program=program, WEFT_REACTOR=wanted)
                if backend == "io_uring" and backend not in banner:
                    self.stop()
                    self.skipTest("this machine refuses io_uring")
                self.assertIn(backend, banner)
                url = f"http://127.0.0.1:{self.port}/there"
                curl = ["curl", "-sS", "--noproxy", "*", url]
                self.assertEqual(subprocess.check_output(curl), b"Hello from /there\n")
                self.wrk("-c16", "-d1s")
                self.stop()


class Soak(Example):
    """For scripts/soak."""

    def test_a_minute_of_wrk_leaves_memory_flat(self):
        self.start_server(WEFT_GC_VERIFY="1")
        resident_pages = []
        for _ in range(4):
            print(self.wrk("-c256", "-d15s").splitlines()[-2])
            statm = Path(f"/proc/{self.process.pid}/statm").read_text()
            resident_pages.append(int(statm.split()[1]))
        print(self.inspect("gc"))
        self.assertLess(resident_pages[3], 1.1 * resident_pages[1])
        self.stop()


class Protocol(Example):
    def test_pipelined_requests_are_answered_in_order(self):
        self.start_server()
        text = self.rest_of(self.raw(b"GET /a HTTP/1.1\r\n\r\nHEAD /b HTTP/1.1\r\n\r\n"
                                     b"GET /c HTTP/1.1\r\nConnection: close\r\n\r\n"))
        self.assertEqual(text.count(b"200 OK"), 3)
        self.assertEqual(re.findall(rb"from /(\w)", text), [b"a", b"c"])

    def test_bad_requests_are_refused_and_the_server_goes_on(self):
        self.start_server()
        self.assertIn(b" 400 ", self.rest_of(self.raw(b"\x00 nonsense\r\n\r\n")))
        huge = b"POST /echo HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n"
        self.assertIn(b" 413 ", self.rest_of(self.raw(huge)))
        self.assertEqual(self.ask(self.client(), "POST", "/nowhere")[0], 404)

    def test_a_client_that_is_still_sending_gets_its_refusal(self):
        self.start_server()
        self.assertEqual(self.ask(self.client(), "POST", "/echo", bytes(8 << 20))[0], 413)

    def test_trailers_and_chunk_extensions_are_limited(self):
        self.start_server()
        chunked = b"POST /echo HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
        for start in (b"0\r\nNote: ", b"0;"):
            peer = self.raw(chunked + start + b"a" * 70000 + b"\r\n\r\n")
            self.assertIn(b" 431 ", peer.recv(65536))
        body = b"a" * 100000
        self.assertEqual(self.ask(self.client(), "POST", "/echo", iter([body])), (200, body))

    def test_a_client_that_expects_100_continue_gets_it(self):
        self.start_server()
        peer = self.raw(b"POST /echo HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n"
                        b"Connection: close\r\n\r\n")
        self.assertEqual(peer.recv(65536), b"HTTP/1.1 100 Continue\r\n\r\n")
        peer.sendall(b"hi")
        self.assertTrue(self.rest_of(peer).endswith(b"\r\nhi"))

    def test_a_connection_that_gets_no_stack_ends_no_other(self):
        self.start_server(WEFT_STACK_SIZE="256 MiB", WEFT_WORKERS="1", WEFT_MAX_EXTRA_WORKERS="0")
        first = self.client()
        self.ask(first, "GET", "/")
        # A handler that had not begun would be the one to get no stack.
        while not re.search(r"4 x handler +fiber +waiting", self.inspect("tasks")):
            time.sleep(0.01)
        pid = self.process.pid
        mapped = int(Path(f"/proc/{pid}/statm").read_text().split()[0]) * resource.getpagesize()
        limits = resource.prlimit(pid, resource.RLIMIT_AS)
        resource.prlimit(pid, resource.RLIMIT_AS, (mapped + (200 << 20), limits[1]))
        with self.assertRaises(ConnectionError):
            for _ in range(20):
                self.ask(self.client(), "GET", "/")
        resource.prlimit(pid, resource.RLIMIT_AS, limits)
        for connection in (first, self.client()):
            self.assertEqual(self.ask(connection, "GET", "/")[0], 200)

    def test_idle_and_stalled_connections_are_closed(self):
        self.start_server("--idle-timeout=50")
        self.assertEqual(self.rest_of(self.raw(b"")), b"")
        self.assertEqual(self.rest_of(self.raw(b"GET / HT")), b"")

    def test_wrong_options_name_the_cause(self):
        self.start_server()
        for arguments, cause in ((["--port", "65536"], "--port takes"),
                                 (["--port"], "--port takes"),
                                 (["--host"], "the options are"),
                                 (["--port", str(self.port)], "already in use")):
            result = subprocess.run([BIN / "weft-http-server", *arguments], env=self.environment,
                                    stderr=subprocess.PIPE, text=True)
            self.assertEqual(result.returncode, 2)
            self.assertIn(cause, result.stderr)


class Shutdown(Example):
    def interrupt_a_request(self):
        self.start_server("--idle-timeout", "600000")
        idle = self.raw(b"GET / HTTP/1.1\r\n\r\n")
        busy = self.raw(b"GET / HTTP/1.1\r\n\r\nPOST /echo HTTP/1.1\r\nContent-Length: 4\r\n\r\nla")
        for peer in (idle, busy):
            self.assertIn(b"200 OK", peer.recv(65536))
        self.process.send_signal(signal.SIGINT)
        self.rest_of(idle)
        self.assertIsNone(self.process.poll())
        return busy

    def test_sigint_closes_idle_connections_and_finishes_begun_requests(self):
        busy = self.interrupt_a_request()
        busy.sendall(b"st")
        self.assertRegex(self.rest_of(busy), rb"(?s)Connection: close.*last$")
        busy.close()
        self.assertEqual(self.process.wait(), 0)

    def test_a_second_signal_does_not_wait(self):
        self.interrupt_a_request()
        self.process.terminate()
        self.assertEqual(self.process.wait(), -signal.SIGTERM)


class Https(Example):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.chain, self.key = self.folder / "chain.pem", self.folder / "key.pem"
        self.issue()

    def issue(self):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-noenc", "-subj", "/CN=test", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-out", self.chain, "-keyout", self.key],
                       check=True, capture_output=True)

    def start_https(self, *arguments):
        self.assertIn("https://", self.start_server("--cert", self.chain, "--key", self.key,
                                                    *arguments))

    def curl(self, *arguments, scheme="https", body=None):
        return subprocess.run(["curl", "-sS", "--noproxy", "*", *arguments,
                               f"{scheme}://127.0.0.1:{self.port}/echo"],
                              input=body, capture_output=True)

    def secure(self):
        context = ssl.create_default_context(cafile=self.chain)
        context.options &= ~getattr(ssl, "OP_IGNORE_UNEXPECTED_EOF", 0)
        return self.enterContext(context.wrap_socket(self.raw(b""), server_hostname="127.0.0.1",
                                                     suppress_ragged_eofs=False))

    def test_curl_is_served_beside_stalled_and_plain_clients(self):
        self.start_https("--idle-timeout=600000")
        stalled = [self.raw(b""), self.raw(b"\x16\x03\x01\x02\x00\x01")]
        self.assertNotEqual(self.curl(scheme="http").returncode, 0)
        self.assertEqual(self.curl().returncode, 60)  # It does not trust the certificate.
        body = random.Random(SEED).randbytes(500000)
        for version in ("1.2", "1.3"):
            echoed = self.curl("--cacert", self.chain, "--tls-max", version, "--data-binary", "@-",
                               body=body)
            self.assertTrue(echoed.stdout == body, echoed.stderr)
        self.stop()
        self.assertEqual([self.rest_of(peer) for peer in stalled], [b"", b""])

    def test_a_stalled_handshake_is_closed(self):
        self.start_https("--idle-timeout=50")
        self.assertEqual(self.rest_of(self.raw(b"\x16\x03\x01\x02\x00\x01")), b"")

    def test_connections_end_with_a_shutdown_of_tls(self):
        self.start_https("--idle-timeout=600000")
        closing, idle = self.secure(), self.secure()
        closing.sendall(b"GET /a HTTP/1.1\r\n\r\nGET /b HTTP/1.1\r\nConnection: close\r\n\r\n")
        self.assertEqual(re.findall(rb"from /(\w)", self.rest_of(closing)), [b"a", b"b"])
        closing.close()
        idle.sendall(b"GET / HTTP/1.1\r\n\r\n")
        self.assertIn(b"200 OK", idle.recv(65536))
        self.stop()
        self.assertEqual(self.rest_of(idle), b"")

    def test_sighup_reads_the_certificate_again(self):
        self.start_https()
        self.issue()
        self.assertEqual(self.curl("--cacert", self.chain).returncode, 60)
        self.process.send_signal(signal.SIGHUP)
        self.assertIn("reloaded", self.process.stdout.readline())
        self.assertEqual(self.curl("--cacert", self.chain).stdout, b"Hello from /echo\n")

    def test_wrong_files_name_the_cause(self):
        for arguments, cause in ((["--cert", self.chain], "go together"),
                                 (["--cert", self.key, "--key", self.key], "certificates in PEM"),
                                 (["--cert", self.chain, "--key", self.folder / "no"], "key file")):
            result = subprocess.run([BIN / "weft-http-server", "--port=0", *arguments], text=True,
                                    env={**os.environ, "WEFT_INSPECT_DIR": self.folder},
                                    stderr=subprocess.PIPE)
            self.assertEqual(result.returncode, 2)
            self.assertIn(cause, result.stderr)


class Deadlock(Example):
    def test_the_cycle_is_shown_with_source_lines(self):
        self.start("weft-deadlock")
        self.assertRegex(self.inspect("deadlocks", status=1), r"(?s)mutex.*\.cpp:\d+")
        self.stop()


if __name__ == "__main__":
    unittest.main()
