# Tune on every training day, each predicted by a model that never saw it. Five fits, not one.
defaults: [holdout, _self_]
name: cross_fit
cross_fit: true
