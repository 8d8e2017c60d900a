# Joins a broker that is already running, in place of the embedded one.
# GAINLOCK_BROKER__URL overrides the address; the password comes from MQTT_PASSWORD.
broker:
  url: mqtt://127.0.0.1:1883
  username: gainlock
  password: { env: MQTT_PASSWORD }
prefix: site/gainlock
arrays:
  - id: spiral
    model: { type: far-field, geometry: spiral.csv, speed: 343, frequencies: [2000] }
    batch: { size: 128, maxWaitMs: 1000 }
