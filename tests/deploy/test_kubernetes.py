"""What can be held true of the manifests without a cluster or kubectl."""

import pytest
import yaml

from tests.support.deploy import DEPLOY, ROOT, load, scraped_ports, served_port

KUSTOMIZATION = load("kubernetes/kustomization.yaml")


@pytest.mark.parametrize("name", scraped_ports())
def test_a_process_serves_the_port_that_is_probed_and_scraped(name):
    assert f"{name}.yaml" in KUSTOMIZATION["resources"]
    deployment, service = yaml.safe_load_all((DEPLOY / f"kubernetes/{name}.yaml").read_text())
    template = deployment["spec"]["template"]
    [container] = template["spec"]["containers"]
    port = served_port(container["args"])
    assert container["ports"] == [{"name": "http", "containerPort": port}]
    assert (service["metadata"]["name"], port) == (name, scraped_ports()[name])
    assert service["spec"]["ports"][0]["port"] == port
    assert service["spec"]["selector"] == template["metadata"]["labels"]

    secrets = [each["secretRef"]["name"] for each in container["envFrom"] if "secretRef" in each]
    secrets += [each["secret"]["secretName"] for each in template["spec"].get("volumes", ())]
    manual = (ROOT / "docs/deployment.md").read_text()
    assert all(f"create secret generic {secret} " in manual for secret in secrets)


def test_every_pod_is_probed_and_unprivileged():
    [patch] = KUSTOMIZATION["patches"]
    assert patch["target"] == {"kind": "Deployment"}
    pod = load(f"kubernetes/{patch['path']}")["spec"]["template"]["spec"]
    [container] = pod["containers"]
    assert f"USER {pod['securityContext']['runAsUser']}\n" in (DEPLOY / "Dockerfile").read_text()
    assert pod["securityContext"]["runAsNonRoot"] is True
    assert container["securityContext"]["allowPrivilegeEscalation"] is False
    assert container["livenessProbe"]["httpGet"] == {"path": "/healthz", "port": "http"}
    assert container["readinessProbe"]["httpGet"] == {"path": "/readyz", "port": "http"}


def test_the_manual_builds_the_image_that_is_deployed():
    [image] = KUSTOMIZATION["images"]
    for path in (ROOT / "docs/deployment.md", DEPLOY / "Dockerfile"):
        assert f" -t {image['newName']}:{image['newTag']} ." in path.read_text()


def test_the_desk_gets_its_own_settings():
    deployment, _ = yaml.safe_load_all((DEPLOY / "kubernetes/desk.yaml").read_text())
    [container] = deployment["spec"]["template"]["spec"]["containers"]
    secret = container["envFrom"][-1]["secretRef"]["name"]
    assert f"{secret} --from-env-file desk.env" in (ROOT / "docs/deployment.md").read_text()
