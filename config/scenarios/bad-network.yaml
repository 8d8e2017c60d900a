# One node for each sensor, on a network that loses, repeats and reorders messages.
model: { type: far-field, shape: spiral, sensors: 16 }
network: { nodes: 16, block: 32, loss: 0.01, duplicates: 0.1, reordering: 0.2 }
faults:
  - { type: absent-node, nodes: [3], from: 1024, until: 2048 }
  - { type: clock-restart, from: 3072 }
