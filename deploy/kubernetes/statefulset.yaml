# It needs a ConfigMap `ars` with ars.yaml, the layout and the timetable, and a Secret `ars-tls`
# with tls.crt, tls.key and ca.crt.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: ars
spec:
  # One interlocking has one daemon.
  replicas: 1
  serviceName: ars
  selector:
    matchLabels: {app: ars}
  template:
    metadata:
      labels: {app: ars}
    spec:
      automountServiceAccountToken: false
      # Service links would set variables that start with ARS_.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: ars
          image: ars:0.1
          env:
            - {name: TZ, value: Europe/London}
          ports:
            - {name: grpc, containerPort: 50551}
            - {name: metrics, containerPort: 9551}
          startupProbe:
            grpc: {port: 50553}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            grpc: {port: 50553}
          readinessProbe:
            grpc: {port: 50553, service: ars.v1.ArsService}
            periodSeconds: 2
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: journal, mountPath: /var/lib/ars}
            - {name: settings, mountPath: /etc/ars, readOnly: true}
      volumes:
        - name: settings
          projected:
            defaultMode: 288
            sources:
              - configMap: {name: ars}
              - secret:
                  name: ars-tls
                  items:
                    - {key: tls.crt, path: tls/tls.crt}
                    - {key: tls.key, path: tls/tls.key}
                    - {key: ca.crt, path: tls/ca.crt}
  volumeClaimTemplates:
    - metadata:
        name: journal
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
