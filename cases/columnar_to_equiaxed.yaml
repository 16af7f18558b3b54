# Al–3 wt% Cu is pulled through a gradient that falls. Columnar dendrites give way to grains that nucleate ahead of them.
# It takes about a minute on two cores.
material: {name: Al-Cu, composition: 3 wt%, anisotropy: 0.02}
grid: {shape: [480, 400], spacing: 0.68 um}
furnace:
  gradient: [[0 s, 80 K/mm], [3 s, 80 K/mm], [9 s, 8 K/mm]]
  pulling_speed: 100 um/s
initial:
  undercooling: 2.5 K
  solid: [{plane: {position: 20 um, roughness: 1 um}}]
nucleation: {density: 1.5e8 /m^2, undercooling: 1 K, spread: 0.1 K}
boundaries: {x_max: open, y: periodic}
moving_frame: {tip_fraction: 0.9, keep_solid: true}
time: {end: 15 s, step: adaptive}
