# More replicas than partitions would stand idle. For each of a pod's --workers, request a CPU.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: monitor
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/component: monitor}
  template:
    metadata:
      labels: {app.kubernetes.io/component: monitor}
    spec:
      containers:
        - name: gridcredit
          image: gridcredit
          args: [monitor, --metrics-host, 0.0.0.0, --metrics-port, "9464"]
          ports:
            - {name: http, containerPort: 9464}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          envFrom:
            - configMapRef: {name: gridcredit}
            - secretRef: {name: gridcredit}
---
apiVersion: v1
kind: Service
metadata:
  name: monitor
spec:
  clusterIP: None # Prometheus finds each replica by this name.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/component: monitor}
  ports:
    - {name: http, port: 9464, targetPort: http}
