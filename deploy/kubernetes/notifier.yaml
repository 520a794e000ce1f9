# A second replica would stand by, and take over if the first went silent.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: notifier
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: notifier}
  template:
    metadata:
      labels: {app.kubernetes.io/component: notifier}
    spec:
      containers:
        - name: gridcredit
          image: gridcredit
          args: [notifier, --metrics-host, 0.0.0.0, --metrics-port, "9564"]
          ports:
            - {name: http, containerPort: 9564}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {memory: 512Mi}
          envFrom:
            - configMapRef: {name: gridcredit}
            - secretRef: {name: gridcredit}
            - secretRef: {name: gridcredit-notifier}
---
apiVersion: v1
kind: Service
metadata:
  name: notifier
spec:
  clusterIP: None # Prometheus finds each replica by this name.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/component: notifier}
  ports:
    - {name: http, port: 9564, targetPort: http}
