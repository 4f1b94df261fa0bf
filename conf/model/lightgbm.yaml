# Boosted trees that give 99 quantiles of output. Best with features=context.
name: lightgbm
kind: lightgbm
target: auto  # auto, irradiance or power
pool: []      # other sites to learn from too, such as [penn_state, sioux_falls]
spread: 1.08  # widens the quantiles about their median
knots: 13     # levels that are fitted; the others lie between them
trees: 200    # for each knot
leaves: 16
min_leaf_intervals: 80
feature_share: 0.4
learning_rate: 0.05
