# Al–3 wt% Cu as a foundry freezes it: an array of dendrites with side branches, in about a minute on two cores.
model: {noise: 3e-18 m^2}
material: {name: Al-Cu, composition: 3 wt%, anisotropy: 0.02}
grid: {shape: [560, 560], spacing: 1.4 um}
furnace:
  gradient: 10 K/mm
  pulling_speed: 20 um/s
initial:
  undercooling: 2.5 K
  solid:
    - needle: {tip: [250 um, 196 um], radius: 6 um}
    - needle: {tip: [250 um, 588 um], radius: 6 um}
boundaries: {x_max: open, y: periodic}
moving_frame: {tip_fraction: 0.94}
time: {end: 80 s, step: adaptive}
