# All 17 candidates.
name: all
family: candidates
basic: [irradiance, cloud_total, day_sin, day_cos, hour_sin, hour_cos]
auc_threshold: null
