name: auto
simulator_seed: 0
