# A slow source melts a substrate of Ni–5 wt% Nb, whose grains grow back as cells. The box cuts across its track.
# It has the pool's lower half: nearer the surface, the melt closes faster than this grid can follow.
model: {noise: 2e-20 m^2}
material: {name: Ni-Nb, composition: 5 wt%}
grid: {shape: [2240, 680], spacing: 25 nm}
furnace:
  rosenthal: {power: 7.3 W, speed: 18 mm/s, conductivity: 25 W/m/K, thermal_diffusivity: 5e-6 m^2/s, ambient: 300 K}
  origin: [25 um, -28 um, -35 um]
  axes: [y, z]
initial:
  solid: [{plane: {position: 56 um, grain_size: 5 um}}]
time: {end: 3.3 ms, step: adaptive}
