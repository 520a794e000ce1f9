"""`make prove-kubernetes`: follow the manual against a real API server, which has no nodes."""

import json
import os
import re
import secrets
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from joserfc.jwk import RSAKey

from gridcredit.runtime.supervisor import LOOPBACK, Supervised, free_ports
from tests.support.commands import eventually
from tests.support.deploy import ROOT, program, run, with_secrets


def main():
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = with_secrets(Path(name))
        env = os.environ | {"KUBECONFIG": str(start_api_server(stack, folder)), "HOME": name}

        def kubectl(*arguments, **options):
            command = [program("kubectl"), "-n", "gridcredit", *arguments]
            return subprocess.run(command, env=env, capture_output=True, text=True, **options)

        ready = eventually(lambda: kubectl("get", "--raw", "/readyz"), lambda it: not it.returncode)
        assert ready.returncode == 0, (folder / "api.log").read_text()[-2000:]
        manual = (ROOT / "docs/deployment.md").read_text()
        for line in re.findall(r"^kubectl .*", manual, re.MULTILINE):
            run(*line.split(), env=env, cwd=folder / "deploy/secrets")

        def try_pod(spec):
            """No controller runs, and the level is enforced only on pods."""
            pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "pod"}, "spec": spec}
            return kubectl("create", "--dry-run=server", "-f", "-", input=json.dumps(pod))

        kubectl("create", "serviceaccount", "default", check=True)
        deployments = json.loads(kubectl("get", "deployments", "-o", "json").stdout)["items"]
        assert [it["metadata"]["name"] for it in deployments] == ["desk", "monitor", "notifier"]
        for deployment in deployments:
            spec = deployment["spec"]["template"]["spec"]
            assert (tried := try_pod(spec)).returncode == 0, tried.stderr
            assert "violates PodSecurity" in try_pod(spec | {"securityContext": {}}).stderr
            for source in spec["containers"][0]["envFrom"]:
                [(kind, named)] = source.items()
                kubectl("get", kind.removesuffix("Ref"), named["name"], check=True)
    print("The API server took the manifests, and admits their pods at the restricted level.")


def start_api_server(stack, folder):
    """Return the path of an administrator's kubeconfig."""
    client, peer, port = free_ports(3)
    etcd, token = f"http://{LOOPBACK}:{client}", secrets.token_hex(16)
    (key := folder / "accounts.pem").write_bytes(RSAKey.generate_key(2048).as_pem(private=True))
    (folder / "tokens.csv").write_text(f"{token},admin,1,system:masters\n")
    commands = {
        "etcd": [
            program("etcd"),
            f"--data-dir={folder}/etcd",
            f"--listen-client-urls={etcd}",
            f"--advertise-client-urls={etcd}",
            f"--listen-peer-urls=http://{LOOPBACK}:{peer}",
        ],
        "api": [
            program("kube-apiserver"),
            f"--etcd-servers={etcd}",
            f"--bind-address={LOOPBACK}",
            f"--advertise-address={LOOPBACK}",
            "--endpoint-reconciler-type=none",
            f"--secure-port={port}",
            f"--cert-dir={folder}/certificates",
            f"--token-auth-file={folder}/tokens.csv",
            "--authorization-mode=RBAC",
            f"--service-account-issuer=https://{LOOPBACK}:{port}",
            f"--service-account-key-file={key}",
            f"--service-account-signing-key-file={key}",
            "--service-cluster-ip-range=10.0.0.0/24",
        ],
    }
    for name, command in commands.items():
        stack.callback(Supervised(command, folder / f"{name}.log").kill)
    cluster = {
        "server": f"https://{LOOPBACK}:{port}",
        "certificate-authority": f"{folder}/certificates/apiserver.crt",
    }
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "here", "cluster": cluster}],
        "users": [{"name": "admin", "user": {"token": token}}],
        "contexts": [{"name": "here", "context": {"cluster": "here", "user": "admin"}}],
        "current-context": "here",
    }
    (path := folder / "kubeconfig").write_text(json.dumps(config))
    return path


if __name__ == "__main__":
    main()
