# A compressive sensor: 24 readings of a signal with 48 entries, of which few are active at a time.
arrays:
  - id: imager
    model:
      type: matrix
      file: sensing.npy # sensors x atoms
    batch: { size: 128 }
    sources: { method: pursuit }
