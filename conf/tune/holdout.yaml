# Fit on three weeks in four, and tune on the fourth.
name: holdout
folds: 4
block_days: 7
cross_fit: false
trials: 200
