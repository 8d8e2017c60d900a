# Point sources anywhere on a table in front of a line of microphones.
model:
  type: near-field
  shape: line
  sensors: 16
  region: { x: [-0.6, 0.6], y: [0.3, 1] }
sources: { most: 2 }
