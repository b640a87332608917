format: 1
layout: layout.yaml
timetable: timetable.csv
listen: 0.0.0.0:50551
probes: 0.0.0.0:50553
metrics: 0.0.0.0:9551
tls_cert: tls/tls.crt
tls_key: tls/tls.key
tls_ca: tls/ca.crt
users:
  - {name: describer, roles: [feed], certificate: describer}
  - {name: desk 1, roles: [signaller], certificate: desk-1}
