name: five_class
kind: five_class
basis: auto
limits: [-150, -30, 30, 300]  # W/m2
