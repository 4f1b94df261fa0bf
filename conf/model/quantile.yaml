# Small networks that give 99 quantiles of output. Best with features=context.
name: quantile
kind: quantile
target: auto  # auto, irradiance or power
pool: []      # other sites to learn from too, such as [penn_state, sioux_falls]
spread: 1.08  # widens the quantiles about their median
seeds: 5      # networks in the ensemble
knots: 16     # corners of the quantile curve
hidden_layers: 2
hidden_units: 64
dropout: 0
l2: 1.4e-4    # at 10,000 training intervals; less in proportion where there are more
learning_rate: 3.0e-3
anneal: true
batch_size: 256
epochs: 20
forest: null  # boosted trees in the ensemble too: see blend.yaml
