# Sparse signals through a random matrix, as in compressive sensing.
model: { type: matrix, sensors: 50, atoms: 100 }
sources: { most: 10 }
gains: { db: 4, degrees: 180 }
snrDb: 30
