# Three shards of one site, on Kubernetes 1.28 or later. It needs the config and its files in a ConfigMap:
#   kubectl create configmap gainlock --from-file=config.yaml --from-file=roof.csv
# and takes any passwords that the config names from a Secret called gainlock.
apiVersion: v1
kind: Service
metadata:
  name: gainlock
spec:
  clusterIP: None
  selector: { app: gainlock }
  ports:
    - { name: http, port: 8080 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gainlock
spec:
  serviceName: gainlock
  # Keep it equal to SHARDS below.
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: gainlock }
  template:
    metadata:
      labels: { app: gainlock }
    spec:
      # These would set variables such as GAINLOCK_PORT, which are not the config's.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      containers:
        - name: gainlock
          # Built from the Dockerfile, and pushed where the cluster can pull it.
          image: gainlock:local
          args: [run, --config, /etc/gainlock/config.yaml, --shard, $(SHARD)/$(SHARDS)]
          env:
            - { name: SHARDS, value: "3" }
            - name: SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - { name: GAINLOCK_WORKERS, value: "2" }
            # The probes come from outside the pod. Visitors then need a login.
            - { name: GAINLOCK_HTTP__HOST, value: 0.0.0.0 }
            - { name: GAINLOCK_BROKER__ANONYMOUS, value: none }
          envFrom:
            - secretRef: { name: gainlock, optional: true }
          ports:
            - { name: http, containerPort: 8080 }
          # Not /healthz: it reports faults that a restart cannot mend.
          startupProbe:
            httpGet: { path: /session, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /session, port: http }
            timeoutSeconds: 10
          resources:
            requests: { cpu: "2", memory: 1Gi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true }
          volumeMounts:
            - { name: config, mountPath: /etc/gainlock, readOnly: true }
            - { name: state, mountPath: /var/lib/gainlock }
      volumes:
        - name: config
          configMap: { name: gainlock }
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
