# Sixteen microphones on a spiral, 40 cm across, that hear distant sources.
arrays:
  - id: spiral
    model:
      type: far-field
      geometry: spiral.csv
      speed: 343
      frequencies: [1500, 2000]
    batch: { size: 128 }
    corrected: true
