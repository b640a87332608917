apiVersion: v1
kind: Service
metadata:
  name: ars
spec:
  selector: {app: ars}
  # A daemon that cannot command still follows steps, and can say why it waits.
  publishNotReadyAddresses: true
  ports:
    - {name: grpc, port: 50551}
    - {name: metrics, port: 9551}
