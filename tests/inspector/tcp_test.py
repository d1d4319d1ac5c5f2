import socket
from pathlib import Path

from harness import InspectorTest, Subject


class Tcp(InspectorTest):
    def certify(self, name: str, authority: str = "") -> tuple[Path, Path]:
        """A certificate and its key. With no authority it is one itself."""
        certificate, key = self.folder / f"{name}.crt", self.folder / f"{name}.key"
        signer = self.folder / authority
        signed = ["-CA", f"{signer}.crt", "-CAkey", f"{signer}.key",
                  "-addext", "subjectAltName=IP:127.0.0.1"] if authority else []
        self.run_tool("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "group:P-256",
                      "-noenc", "-subj", f"/CN={name}", "-out", certificate, "-keyout", key,
                      *signed)
        return certificate, key

    def address(self) -> str:
        (program,) = self.json("list")["programs"]
        return str(program["process"]["tcp_address"])

    def assert_only_local(self, subject: Subject, reason: str) -> None:
        self.assertRegex(subject.errors(), f"not listening on TCP: .*{reason}")
        self.assertEqual(self.address(), "")
        subject.stop()

    def test_it_is_off_by_default(self) -> None:
        self.start("idle")
        self.assertEqual(self.address(), "")

    def test_mutual_tls(self) -> None:
        authority, _ = self.certify("authority")
        other_authority, _ = self.certify("other")
        agent, agent_key = self.certify("agent", "authority")
        settings = {"WEFT_INSPECT_TCP": "127.0.0.1:0", "WEFT_INSPECT_CERT": str(agent),
                    "WEFT_INSPECT_KEY": str(agent_key), "WEFT_INSPECT_CA": str(authority)}
        subject = self.start("idle", **settings)
        address = self.address()

        def words(client: tuple[Path, Path], trusted: Path) -> list[object]:
            return ["tasks", address, "--cert", client[0], "--key", client[1], "--ca", trusted]

        client = self.certify("client", "authority")
        self.assertIn("scenario", self.inspect(*words(client, authority)))
        self.assertIn("give --cert", self.complaint("tasks", address))
        self.assertIn("cannot reach", self.complaint(*words(self.certify("x", "other"), authority)))
        self.assertIn("cannot reach", self.complaint(*words(client, other_authority)))
        self.assertIn("not in PEM format", self.complaint(*words(client, Path("/dev/null"))))
        self.assertIn("Is a directory", self.complaint(*words(client, self.folder)))
        subject.stop()

        mismatched = self.start("idle", **settings | {"WEFT_INSPECT_KEY": str(client[1])})
        self.assert_only_local(mismatched, "does not fit the key")

    def test_tls_is_required_unless_waived(self) -> None:
        self.assert_only_local(self.start("idle", WEFT_INSPECT_TCP="127.0.0.1:0"), "mutual TLS")
        self.start("idle", WEFT_INSPECT_TCP="localhost:0", WEFT_INSPECT_INSECURE_LOOPBACK="1")
        self.assertIn("scenario", self.inspect("tasks", self.address()))

    def test_a_wrong_or_taken_address(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as taken:
            for address, reason in ((f"127.0.0.1:{taken.getsockname()[1]}", "cannot listen"),
                                    ("127.0.0.1", "not a numeric address and port"),
                                    ("127.0.0.1:99999", "not a numeric address and port")):
                subject = self.start("idle", WEFT_INSPECT_TCP=address,
                                     WEFT_INSPECT_INSECURE_LOOPBACK="1")
                self.assert_only_local(subject, reason)
