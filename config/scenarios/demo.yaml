# What `gainlock demo` plays: 24 microphones in four bands, each with its own level and delay.
array: demo
model: { type: far-field, shape: spiral, sensors: 24, width: 0.5, frequencies: [1500, 2000, 2500, 3000] }
gains: { db: 2, degrees: 0, delayMicroseconds: 130 }
snrDb: 15
drift: { step: 0.0003 }
rate: 256
network: { nodes: 6, block: 32 }
