# An Optuna study over settings that need a refit, judged on held-out folds of the training days.
defaults: [holdout, _self_]
name: search
search:
  trials: 20
  startup_trials: 5  # random, and never pruned
  folds: 2           # a trial below the median after one fold is pruned
  space:             # an entry counts where the run has its key; set one to null to leave it out
    auc_threshold: {key: features.auc_threshold, low: 0.5, high: 0.7, models: [hierarchical]}
    tail_share: {key: labels.tail_share, low: 0.1, high: 0.5, models: [hierarchical]}
    gamma: {key: loss.gamma, low: 0, high: 4, models: [hierarchical]}
    hidden_units: {key: model.hidden_units, low: 16, high: 256, log: true, integer: true}
    hidden_layers: {key: model.hidden_layers, low: 1, high: 4, integer: true}
    learning_rate: {key: model.learning_rate, low: 2.0e-4, high: 5.0e-3, log: true, models: [hierarchical, quantile, lstm]}
    mu: {key: strategy.mu, low: 0.8, high: 1.0}
