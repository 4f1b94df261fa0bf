# An LSTM over a day's slots, giving each one of five risk classes.
defaults:
  - _self_
  - override /labels@_global_.labels: five_class

name: lstm
kind: lstm
hidden_layers: 1
hidden_units: 32
dropout: 0.2
weight_decay: 0.01
learning_rate: 5.0e-3
batch_size: 64  # days
epochs: 30
folds: 5  # more fits, on folds of whole days, for classes/cv_accuracy; 0 skips them
