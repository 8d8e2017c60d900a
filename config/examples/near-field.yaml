# A bar of sixteen microphones along y, with talkers up to a metre or so in front of it.
arrays:
  - id: bar
    model:
      type: near-field
      geometry: bar.csv # in millimetres, as its header says
      speed: 343
      frequencies: [2500]
      region: { x: [0.3, 1.2], y: [-0.6, 0.6], z: [0, 0] } # always in metres
    batch: { size: 128 }
