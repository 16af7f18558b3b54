// What the host tells every kernel. gpupf/backends/layout.py mirrors these structs.
#pragma once

typedef GPUPF_REAL real;
typedef long long offset;

// Model choices are fixed at compile time. Material values are not, so a sweep compiles once.
enum Potential { LOCAL, FIXED, CONTINUUM };
constexpr Potential POTENTIAL = GPUPF_POTENTIAL;
constexpr bool QUINTIC = GPUPF_QUINTIC;
constexpr bool REGULARIZED = GPUPF_REGULARIZED;
constexpr bool EXPLICIT = GPUPF_EXPLICIT;

// Lengths are in cells and times in steps.
struct Coefficients {
    real shell_weights[3];    // w = gamma nu / |r|^2
    real total_weight;        // w summed over all 26 neighbours
    real direction[3];        // u of the fixed potential
    real slope;               // 4 / lambda, the logit's ideal slope
    real logit_limit;         // Q
    real hold_share;          // a clamped cell with less than this around it cannot leave the clamp
    real relaxation;          // dt K
    real pull;                // dt 4 M / (lambda d0)
    real diffusion;           // dt D
    real axis_coupling;       // a = tanh(2 / lambda)
    real axis_coupling_gap;   // 1 - a, which single precision cannot form itself
    real release_scale;       // (9/16) C_R a lambda
    real release_log;         // factors of the two terms of the regularized H
    real release_rational;
    real energy_scale;        // lambda / C_Gamma
    int coupled;              // 0: the temperature is frozen
};

// Axis 2 is contiguous. A row is one spare slot, its cells, then spare slots up to a multiple of 8.
struct Grid {
    offset stride[3];
    offset slots;
    offset x_stride;
    int cells[3];
    int periodic[3];
    int owned_begin[3];       // the cells that measurements count
    int owned_end[3];
    int x_axis;               // the stored axis along which the frame moves
    int x_cells;
    int frame_cell;           // the frame moves once the tip is frame_offset past this cell's centre
    real frame_offset;
    real fresh_temperature;
    real wall_sink[6];        // per wall, low then high: 2 at a fixed temperature, else 0
    real wall_source[6];      // per wall: twice the fixed temperature, else 0
};

struct Box {
    int begin[3];
    int end[3];
};

// Slots of a measurement. The tip is a maximum; the others are sums.
enum Total { SOLID, TEMPERATURE, RELEASED, ENERGY, SLOPE_ERROR, FRONT_CELLS, TIP, TOTALS };
