# Slots that look over-forecast go to spot.
defaults: [headroom, _self_]
name: scenario1
spot_classes: [4, 5]
