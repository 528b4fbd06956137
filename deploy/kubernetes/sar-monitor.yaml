apiVersion: v1
kind: ConfigMap
metadata: {name: sar-monitor}
data:
  config.yaml: |
    http:
      listen: "0.0.0.0:19660"
      # Links in alerts lead to the pod's own name until you give the address that people open, such as an Ingress's:
      # external_url: https://sar.example.com
    storage: {path: /data}
    receivers: []  # ${NAME} reads the optional Secret sar-monitor
---
apiVersion: v1
kind: Service
metadata:
  name: sar-monitor
  labels: &labels {app.kubernetes.io/name: sar-monitor}
spec:
  selector: *labels
  publishNotReadyAddresses: true # a daemon that is blind must still be scraped
  ports: [{name: http, port: 19660, targetPort: http}]
---
apiVersion: apps/v1
kind: StatefulSet # it never runs the old pod and the new one together, which would break the per-address limits
metadata: {name: sar-monitor}
spec:
  serviceName: sar-monitor
  replicas: 1 # a second needs another outgoing IP address
  selector:
    matchLabels: &labels {app.kubernetes.io/name: sar-monitor}
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: sar-monitor
          image: sar-monitor:0.2.0 # build the Dockerfile, and push it to your registry
          ports: [{name: http, containerPort: 19660}]
          envFrom: [{secretRef: {name: sar-monitor, optional: true}}]
          # Not /-/ready: during an exchange outage that would stop a rollout from replacing the pod.
          readinessProbe:
            httpGet: &healthy {path: /-/healthy, port: http}
          livenessProbe: {httpGet: *healthy, initialDelaySeconds: 30, periodSeconds: 15, timeoutSeconds: 5}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/sar-monitor, readOnly: true}
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp} # the root is read-only, and libraries expect a temporary folder
      volumes:
        - {name: config, configMap: {name: sar-monitor}}
        - {name: tmp, emptyDir: {sizeLimit: 1Gi}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 2Gi}}
