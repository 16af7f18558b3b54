# A dendrite of succinonitrile, 1.1 K below its melting point, as it grew in orbit. It takes nine minutes on one core.
# A quarter is computed, in a box that is wide enough for the side branches. Theory has 120 µm/s.
material: {name: succinonitrile}
grid: {shape: [380, 200, 200], spacing: 2.08 um}
initial:
  undercooling: 1.1 K
  solid: [{needle: {tip: [0.727 mm, 0, 0]}}]
boundaries: {x_max: open, y_max: open, z_max: open}
moving_frame: {tip_fraction: 0.92}
time: {end: 5.4 s, step: adaptive}
output: {series_interval: 0.15 s, fields_interval: 2.7 s}
