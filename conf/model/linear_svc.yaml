# A linear support vector classifier of five risk classes.
defaults:
  - _self_
  - override /labels@_global_.labels: five_class

name: linear_svc
kind: linear_svc
c: 1.0
balanced: false  # true weighs each class alike
folds: 5  # more fits, on folds of whole days, for classes/cv_accuracy; 0 skips them
