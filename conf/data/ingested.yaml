name: ingested
simulator_seed: 0
