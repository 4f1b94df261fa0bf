# The candidates, and how the same run sees the rest of the day.
name: context
family: context
basic: [irradiance, cloud_total, day_sin, day_cos, hour_sin, hour_cos]
auc_threshold: null
