# Three fixed sources and a diffuse sky, far below the noise, as a correlator sends them.
sources: { fixed: 3, diffuse: 1 }
snrDb: -8
gains: { degrees: 180 }
correlator: true
batch: 4096
rate: 4096
network: { nodes: 1, block: 512 }
