name: Goodwin Creek
latitude: 34.2547
longitude: -89.8729
altitude: 98
timezone: Etc/GMT+6  # UTC-6 all year: the benchmark keeps standard time
capacity_kw: 1
tilt: 15
azimuth: 180
benchmark_code: gwn
periods:
  train_start: 2017-01-01
  train_end: 2019-12-31
  test_start: 2020-01-01
  test_end: 2020-12-30
