name: Fukuoka
latitude: 33.5817
longitude: 130.3750
altitude: 3
timezone: Asia/Tokyo
capacity_kw: 1
tilt: 15
azimuth: 180
price_area: kyushu
jma_station: 福岡
simulated_climate: fukuoka
periods:
  train_start: 2019-04-01
  train_end: 2023-03-31
  test_start: 2023-04-01
  test_end: 2024-03-31
  optional: true  # the paper's; your own data may cover other years
