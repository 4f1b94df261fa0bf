# All in the balancing market; slots that look far under-forecast keep no headroom.
defaults: [headroom, _self_]
name: scenario3
bold_classes: [1]
