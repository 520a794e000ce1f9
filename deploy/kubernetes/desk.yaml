# It serves plain HTTP: put an ingress with TLS in front of it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: desk
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/component: desk}
  template:
    metadata:
      labels: {app.kubernetes.io/component: desk}
    spec:
      containers:
        - name: gridcredit
          image: gridcredit
          args: [desk, --host, 0.0.0.0, --port, "8080", --tokens, /etc/gridcredit/tokens.toml]
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          envFrom:
            - configMapRef: {name: gridcredit}
            - secretRef: {name: gridcredit}
            - secretRef: {name: gridcredit-desk-env, optional: true}
          volumeMounts:
            - {name: tokens, mountPath: /etc/gridcredit, readOnly: true}
      volumes:
        - name: tokens
          secret: {secretName: gridcredit-desk}
---
apiVersion: v1
kind: Service
metadata:
  name: desk
spec:
  selector: {app.kubernetes.io/component: desk}
  ports:
    - {name: http, port: 8080, targetPort: http}
