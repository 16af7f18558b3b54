model: {noise: 1e-20}
material: {name: Al-Cu, composition: 3 wt%}
grid: {shape: [20, 8], spacing: 0.05 um}
furnace: {gradient: 700 K/mm, pulling_speed: [[0, 1 mm/s], [1 ms, 60 mm/min]]}
initial:
  undercooling: 9 K
  solid:
    - plane: {position: 0.41 um, bump_height: 17 nm, bump_period: 0.4 um}
    - sphere: {center: [0.11 um, 0.19 um], radius: 0.37 um, orientation: 30}
boundaries: {y: periodic}
moving_frame: {tip_fraction: 0.5}
time: {end: 6 us, step: 0.05 us}
output: {series_interval: 2 us, fields_interval: 6 us, picture: false}
compute: {precision: double}
