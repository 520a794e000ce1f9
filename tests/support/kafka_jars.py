"""Find Java, and fetch Apache Kafka's jars once into a cache that git ignores."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from tests.support.unavailable import Unavailable

_ROOT = Path(__file__).parents[2]
_POM = _ROOT / "deploy" / "kafka" / "pom.xml"
_CACHE = _ROOT / ".cache" / "kafka"
_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
_ADVICE = "install Java 17 and Maven, start Docker, or set GRIDCREDIT_KAFKA"


def kafka_version() -> str:
    return str(re.findall(r"kafka_2\.13</artifactId>\s*<version>([^<]+)", _POM.read_text())[0])


def java_with_kafka() -> tuple[str, ...]:
    """Return the start of a command that runs one of Kafka's classes."""
    return java_with(_POM)


@cache
def java_with(pom: Path) -> tuple[str, ...]:
    """Return the start of a command that runs Java with the jars that a POM names."""
    return (_java(), "-cp", str(_jars(pom) / "*"))


def _java() -> str:
    home = os.environ.get("JAVA_HOME")
    for java in (home and shutil.which(f"{home}/bin/java"), shutil.which("java")):
        if java:
            answer = subprocess.run([java, "-version"], capture_output=True, text=True)
            version = re.search(r'version "(\d+)', answer.stderr)
            if version and int(version[1]) >= 17:
                return java
    raise Unavailable(f"no Kafka broker: Java 17 or later was not found; {_ADVICE}")


def _jars(pom: Path) -> Path:
    jars = _CACHE / hashlib.sha256(pom.read_bytes()).hexdigest()[:12]
    if not jars.is_dir():
        _CACHE.mkdir(parents=True, exist_ok=True)
        # One fetch at a time: two Mavens would write the same files of their local repository.
        with (_CACHE / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not jars.is_dir():
                _fetch(pom, jars)
    return jars


def _fetch(pom: Path, jars: Path) -> None:
    maven = shutil.which("mvn")
    if not maven:
        raise Unavailable(f"no Kafka broker: Maven was not found; {_ADVICE}")
    with tempfile.TemporaryDirectory(dir=_CACHE) as work:
        fetched = Path(work, "jars")
        command = [maven, "-B", "-q", "-f", str(pom), _COPY, f"-DoutputDirectory={fetched}"]
        answer = subprocess.run(command, capture_output=True, text=True)
        if answer.returncode:
            cause = (answer.stdout + answer.stderr).strip().partition("\n")[0]
            raise Unavailable(f"no Kafka broker: Maven could not fetch it: {cause}")
        fetched.rename(jars)
