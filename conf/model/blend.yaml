# The networks of model=quantile averaged with the trees of model=lightgbm.
defaults: [quantile, _self_]
name: blend
forest:
  weight: 0.7
  knots: 13
  trees: 200
  leaves: 16
  min_leaf_intervals: 80
  feature_share: 0.4
  learning_rate: 0.05
