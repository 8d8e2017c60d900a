# Five tuners on a ring, which start with any phase, hear eight transmitters on the ground, one at a time.
array: finder
model: { type: far-field, shape: ring, sensors: 5, width: 0.55, speed: 299792458, frequencies: [433920000] }
sources: { ground: 8 }
directionErrors: { rms: 0.03 }
gains: { db: 2, degrees: 180 }
network: { nodes: 1 }
