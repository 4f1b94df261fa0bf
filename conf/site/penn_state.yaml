name: Penn State
latitude: 40.72012
longitude: -77.93085
altitude: 376
timezone: Etc/GMT+5  # UTC-5 all year: the benchmark keeps standard time
capacity_kw: 1
tilt: 15
azimuth: 180
benchmark_code: psu
periods:
  train_start: 2017-01-01
  train_end: 2019-12-31
  test_start: 2020-01-01
  test_end: 2020-12-30
