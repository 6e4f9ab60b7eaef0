apiVersion: apps/v1
kind: Deployment
metadata:
  name: portwright
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: portwright }
  template:
    metadata:
      labels: { app: portwright }
    spec:
      # More than stopDelay (5 s in the Dockerfile) and stopTimeout (25 s) together.
      terminationGracePeriodSeconds: 40
      containers:
        - name: server
          image: your-image
          ports:
            - { name: service, containerPort: 7100 }
            - { name: admin, containerPort: 9100 }
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 2
            failureThreshold: 1
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
          resources:
            # `--workers auto` follows the CPU limit.
            limits: { cpu: "2", memory: 512Mi }
          securityContext:
            runAsUser: 1000
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
---
apiVersion: v1
kind: Service
metadata:
  name: portwright
spec:
  selector: { app: portwright }
  ports:
    - { name: service, port: 7100, targetPort: service }
