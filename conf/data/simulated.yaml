name: simulated
simulator_seed: 0
