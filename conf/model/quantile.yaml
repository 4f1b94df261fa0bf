# Small networks that give 99 quantiles of output. Best with features=context.
name: quantile
kind: quantile
target: auto  # auto, irradiance or power
pool: []      # other sites to learn from too, such as [penn_state, sioux_falls]
seeds: 3      # networks in the ensemble
knots: 20     # corners of the quantile curve
hidden_layers: 2
hidden_units: 96
dropout: 0.1
l2: 1.0e-5
learning_rate: 3.0e-3
anneal: true
batch_size: 256
epochs: 25
