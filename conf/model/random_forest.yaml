# A random forest of five risk classes.
defaults:
  - _self_
  - override /labels@_global_.labels: five_class

name: random_forest
kind: random_forest
trees: 100
min_leaf: 3
balanced: false  # true weighs each class alike
folds: 5  # more fits, on folds of whole days, for classes/cv_accuracy; 0 skips them
