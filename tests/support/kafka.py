"""A single Apache Kafka node, in KRaft mode, on loopback."""

import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from gridcredit.runtime.embedded import LocalServer, ServerError
from gridcredit.runtime.supervisor import LOOPBACK, Supervised, free_ports
from tests.support.kafka_jars import java_with_kafka
from tests.support.tls import Credentials

READY = "Kafka Server started"
SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SECURE:SASL_SSL,"
    "CERTIFIED:SSL",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "2",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "2",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "log.cleaner.dedupe.buffer.size": str(16 * 2**20),
    "log.index.size.max.bytes": str(2**20),
}
SOMEONE_ELSES = {
    "auto.create.topics.enable": "true",
    "log.retention.bytes": str(1 << 30),
    "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "super.users": "User:ANONYMOUS;User:gridcredit",
}
"""Kafka's stock settings for topics, with a limit on size that is often added, and ACLs."""
_START_SECONDS = 180
_STOP_SECONDS = 60


class KafkaBroker(LocalServer):
    """A broker that keeps its ports and its data from one `start` to the next, until `close`.

    `config` holds broker properties, which win over the defaults. With `credentials` there is also
    a SASL_SSL listener at `secure_bootstrap`, which takes PLAIN, SCRAM-SHA-512 and, given the file
    of an issuer's `keys`, OAUTHBEARER. The one at `certified_bootstrap` wants a client certificate.
    """

    stop_seconds = _STOP_SECONDS

    def __init__(
        self,
        *,
        port: int | None = None,
        config: Mapping[str, str] | None = None,
        credentials: Credentials | None = None,
        keys: Path | None = None,
        heap: str = "512m",
    ) -> None:
        self._java = (*java_with_kafka(), f"-Xmx{heap}", "-Djava.net.preferIPv4Stack=true")
        if keys:
            self._java += (f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys.as_uri()}",)
        plain, controller, secure, certified = free_ports(4)
        self.certified_bootstrap = f"{LOOPBACK}:{certified}"
        self.bootstrap = f"{LOOPBACK}:{port or plain}"
        self.secure_bootstrap = f"{LOOPBACK}:{secure}"
        self.config = dict(config or {})
        self.directory = Path(tempfile.mkdtemp(prefix="gridcredit-kafka-"))
        self._controller = f"{LOOPBACK}:{controller}"
        self._credentials, self._keys = credentials, keys

    def start(self) -> None:
        """Return once the broker accepts clients."""
        if self.pid:
            raise ServerError(f"Kafka at {self.bootstrap} is already running")
        self.kill()
        properties = self.directory / "server.properties"
        properties.write_text("".join(f"{k}={v}\n" for k, v in self._properties().items()))
        if not (self.directory / "data" / "meta.properties").exists():
            self._format(properties)
        command = [*self._java, "kafka.Kafka", str(properties)]
        self._process = Supervised(command, self.directory / "server.log", self.directory)
        if not self._process.wait_for(READY, _START_SECONDS):
            self._process.kill()
            lines = self._process.output().splitlines()
            causes = [line for line in lines if "ERROR" in line or "Exception" in line]
            raise ServerError("Kafka did not start:\n" + "\n".join(causes[:5] or lines[-5:]))

    def close(self) -> None:
        """End the broker and remove its data."""
        self.kill()
        shutil.rmtree(self.directory, ignore_errors=True)

    def _properties(self) -> dict[str, str]:
        listeners = f"PLAINTEXT://{self.bootstrap}"
        security = {}
        if self._credentials:
            listeners += f",SECURE://{self.secure_bootstrap},CERTIFIED://{self.certified_bootstrap}"
            security = _sasl_ssl(self._credentials, self._keys) | _certified(self._credentials)
        addresses = {
            "listeners": f"{listeners},CONTROLLER://{self._controller}",
            "advertised.listeners": listeners,
            "controller.quorum.voters": f"1@{self._controller}",
            "log.dirs": str(self.directory / "data"),
        }
        return SINGLE_NODE | addresses | security | self.config

    def _format(self, properties: Path) -> None:
        command = [*self._java, "-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format"]
        command += [f"--config={properties}", f"--cluster-id=g{secrets.token_hex(10)}A"]
        if login := self._credentials:
            command += [f"--add-scram=SCRAM-SHA-512=[name={login.user},password={login.password}]"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=_START_SECONDS)
        if answer.returncode:
            raise ServerError(f"Kafka's storage was not formatted:\n{answer.stderr[-2000:]}")


def _sasl_ssl(login: Credentials, keys: Path | None) -> dict[str, str]:
    modules = "org.apache.kafka.common.security"
    plain = f'{modules}.plain.PlainLoginModule required user_{login.user}="{login.password}";'
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(login.server_pem),
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "plain.sasl.jaas.config": plain,
        "scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
    }
    if keys:
        bearer = f"{modules}.oauthbearer.OAuthBearer"
        settings["sasl.enabled.mechanisms"] += ",OAUTHBEARER"
        settings |= {
            "oauthbearer.sasl.jaas.config": f"{bearer}LoginModule required;",
            "oauthbearer.sasl.server.callback.handler.class": f"{bearer}ValidatorCallbackHandler",
            "oauthbearer.connections.max.reauth.ms": "3600000",  # Or when the token expires.
            "sasl.oauthbearer.jwks.endpoint.url": keys.as_uri(),
            "sasl.oauthbearer.jwt.validator.class": f"{modules}.oauthbearer.BrokerJwtValidator",
            "sasl.oauthbearer.expected.audience": "kafka",
        }
    return {f"listener.name.secure.{key}": value for key, value in settings.items()}


def _certified(login: Credentials) -> dict[str, str]:
    settings = {
        "keystore.type": "PEM",
        "keystore.location": str(login.server_pem),
        "truststore.type": "PEM",
        "truststore.location": str(login.ca_file),
        "client.auth": "required",
    }
    return {f"listener.name.certified.ssl.{key}": value for key, value in settings.items()}
