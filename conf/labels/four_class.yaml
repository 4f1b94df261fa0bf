name: four_class
kind: four_class
basis: auto
tail_share: 0.2
