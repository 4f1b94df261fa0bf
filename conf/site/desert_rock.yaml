name: Desert Rock
latitude: 36.62373
longitude: -116.01947
altitude: 1007
timezone: Etc/GMT+8  # UTC-8 all year: the benchmark keeps standard time
capacity_kw: 1
tilt: 15
azimuth: 180
benchmark_code: dra
periods:
  train_start: 2017-01-01
  train_end: 2019-12-31
  test_start: 2020-01-01
  test_end: 2020-12-30
