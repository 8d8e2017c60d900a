# A bad day, one fault after another. Times count snapshots; a batch is 128.
snapshots: 7680
faults:
  - { type: unequal-noise, db: 3 }
  - { type: reference, location: [0.3, -0.2], until: 256, every: 2 }
  - { type: dead, sensors: [0], from: 768, until: 1536 }
  - { type: polarity, sensors: [7], from: 2048 }
  - { type: noisy, sensors: [5], from: 2688, until: 3456 }
  - { type: spikes, from: 3840, until: 4480 }
  - { type: nan, from: 3840, until: 4480 }
  - { type: silence, from: 4864, until: 5376 }
  - { type: gain-step, sensors: [11], db: 6, from: 5760 }
  - { type: restart, from: 6528 }
