# Three binary networks, as in Cui et al. (2026).
name: hierarchical
kind: hierarchical
hidden_layers: 3
hidden_units: 128
dropout: 0.3
l2: 1.0e-4
learning_rate: 1.0e-3
anneal: false
batch_size: 128
epochs: 100
thresholds: [0.5, 0.5, 0.5]
