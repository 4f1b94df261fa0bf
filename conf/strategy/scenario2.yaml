# Only slots that look far over-forecast go to spot.
defaults: [headroom, _self_]
name: scenario2
spot_classes: [5]
