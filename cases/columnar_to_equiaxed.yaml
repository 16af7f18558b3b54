# Al–3 wt% Cu is pulled through a gradient that falls. Columnar dendrites give way to grains that nucleate ahead of them.
# It takes about two minutes on one core.
material: {name: Al-Cu, composition: 3 wt%, anisotropy: 0.02}
grid: {shape: [640, 480], spacing: 0.33 um}
furnace:
  gradient: [[0 s, 250 K/mm], [0.8 s, 250 K/mm], [1.2 s, 25 K/mm]]
  pulling_speed: 400 um/s
initial:
  undercooling: 6 K
  solid: [{needle: {tip: [60 um, 26.4 um]}}, {needle: {tip: [60 um, 79.2 um]}}, {needle: {tip: [60 um, 132 um]}}]
nucleation: {density: 3.6e8 /m^2, undercooling: 3 K, spread: 0.1 K}
boundaries: {y: periodic}
moving_frame: {tip_fraction: 0.62, keep_solid: true}
time: {end: 2.2 s, step: adaptive, pace: 0.05}
