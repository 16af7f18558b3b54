# A slow, weak source melts a track through a substrate of Ni–5 wt% Nb grains, which grow back as cells.
material: {name: Ni-Nb, composition: 5 wt%}
grid: {shape: [1500, 640], spacing: 20 nm}
furnace:
  rosenthal: {power: 1 W, speed: 30 mm/s, conductivity: 25 W/m/K, thermal_diffusivity: 5e-6 m^2/s, ambient: 1100 K}
  origin: [11 um, 0, -12.8 um]
  axes: [x, z]
initial:
  solid: [{plane: {position: 30 um, grain_size: 3 um}}]
time: {end: 1.8 ms, step: adaptive}
