# One to three plane waves in every snapshot, on an array whose phases lie anywhere on the circle.
model: { type: far-field, shape: spiral, sensors: 24 }
gains: { degrees: 180 }
snrDb: 20
