# A support vector classifier of five risk classes, with a Gaussian kernel.
defaults:
  - _self_
  - override /labels@_global_.labels: five_class

name: rbf_svc
kind: rbf_svc
c: 1.0
gamma: null  # null: one over the features' total variance
balanced: false  # true weighs each class alike
folds: 5  # more fits, on folds of whole days, for classes/cv_accuracy; 0 skips them
