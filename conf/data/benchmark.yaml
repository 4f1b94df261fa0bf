name: benchmark
simulator_seed: 0
