# Set the image and the servers here. docs/deployment.md says how to make the Secrets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gridcredit
resources: [monitor.yaml, notifier.yaml, desk.yaml]
labels:
  - pairs: {app.kubernetes.io/name: gridcredit}
    includeSelectors: true
patches:
  - path: every-pod.yaml
    target: {kind: Deployment}
images:
  - {name: gridcredit, newName: gridcredit, newTag: 0.1.0}
configMapGenerator:
  - name: gridcredit
    literals:
      - GRIDCREDIT_KAFKA=kafka:9092
      - GRIDCREDIT_REDIS=redis://redis:6379/0
