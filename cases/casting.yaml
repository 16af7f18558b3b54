# Al–4.5 wt% Cu cools from its liquidus, as in a die, until no melt is left. It takes under two minutes on two cores.
# Grains nucleate by themselves, their latent heat warms the box again, and the last melt freezes as eutectic.
model: {noise: 1e-19 m^2}
material: {name: Al-Cu, composition: 4.5 wt%, anisotropy: 0.02}
grid: {shape: [1000, 1000], spacing: 0.26 um}
furnace: {cooling_rate: 600 K/s, recalescence: true}
initial: {temperature: liquidus, random_seed: 4}
nucleation: {density: 4e11 /m^3, undercooling: 8 K, spread: 0.3 K}
boundaries: {x: periodic, y: periodic}
time: {end: 0.76 s, step: adaptive}
