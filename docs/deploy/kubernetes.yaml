# A pod for each shard, on Kubernetes 1.28 or later. This file has not been run; see ../scaling.md.
# Build the Dockerfile, push it, and name it under `image`. Bring your own PostgreSQL, then:
#   kubectl create secret generic floorkeeper --from-literal=DISCORD_TOKEN=... --from-literal=FLOORKEEPER_DATABASE_URL=...
#   kubectl apply -f kubernetes.yaml
apiVersion: v1
kind: Service
metadata:
  name: floorkeeper
spec:
  clusterIP: None
  # Metrics matter most when a pod is not ready.
  publishNotReadyAddresses: true
  selector:
    app: floorkeeper
  ports:
    - name: health
      port: 9090
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: floorkeeper
spec:
  serviceName: floorkeeper
  replicas: 2 # the same as FLOORKEEPER_SHARD_COUNT
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app: floorkeeper
  template:
    metadata:
      labels:
        app: floorkeeper
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
        prometheus.io/path: /metrics
    spec:
      terminationGracePeriodSeconds: 10
      # Or a Service's name could set a variable that the bot reads.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
      containers:
        - name: floorkeeper
          image: floorkeeper:0.1.0
          args: [run, --log-format, json]
          envFrom:
            - secretRef:
                name: floorkeeper
          env:
            - name: FLOORKEEPER_SHARD_COUNT
              value: "2"
            - name: FLOORKEEPER_SHARDS
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: FLOORKEEPER_HEALTH_PORT
              value: "9090"
            - name: FLOORKEEPER_HEALTH_HOST
              value: 0.0.0.0
          ports:
            - name: health
              containerPort: 9090
          startupProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            timeoutSeconds: 3
          readinessProbe:
            httpGet: { path: /readyz, port: health }
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            # No CPU limit: throttling is heard as gaps in the bot's voice.
            requests: { cpu: "2", memory: 512Mi }
          volumeMounts:
            - { name: recordings, mountPath: /data }
  volumeClaimTemplates:
    - metadata:
        name: recordings
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 5Gi }
