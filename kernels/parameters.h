// What the host tells every kernel. gpupf/backends/layout.py mirrors these structs.
#pragma once

typedef GPUPF_REAL real;
typedef long long offset;
// From a cell to its neighbour. A GPU is faster with 32 bits, wherever they are enough.
typedef GPUPF_DISTANCE distance;

// Every model has these two fields first. The level set is positive in the solid, and clamped far from the front.
constexpr int LEVEL_SET = 0, DIFFUSING = 1;

// Axis 2 is contiguous. A row is one padding slot, its cells, then padding slots up to a multiple of 8.
struct Grid {
    offset stride[3];
    offset slots;
    offset x_stride;
    int cells[3];
    int periodic[3];
    int owned_begin[3];       // the cells that measurements count
    int owned_end[3];
    int origin[3];            // where the first cell lies in the whole grid, of which this may be a rank's part
    int whole_cells[3];
    int whole_periodic[3];
    int x_axis;               // the stored axis along which the frame moves
    int x_cells;
    int frame_cell;           // the frame moves once the tip is frame_offset past this cell's centre
    real frame_offset;
    int kept_planes;          // the size of the ring of planes that the frame has dropped
    unsigned active_walls;    // a bit for each wall, low then high, that is more than a mirror
    real wall_sink[6];        // beyond such a wall lies U + source - sink U; a StepParameters has the source
};

struct Box {
    int begin[3];
    int end[3];
};

// A step can be taken in parts. Along the rows, a part counts slots, in whole groups of 8.
typedef Box Part;

// Slots of a measurement. The tip is a maximum; the others are sums.
enum Total { SOLID, DIFFUSING_SUM, CONTENT, ENERGY, SLOPE_ERROR, FRONT_CELLS, TIP, TOTALS };

// All that a model needs in one step, apart from the fields. Its header defines the two types.
template <class Coefficients, class StepParameters>
struct ContextOf {
    Coefficients c;
    StepParameters parameters;            // what changes from step to step
    const real* table;        // the model's own array
    long long shifts;         // how many cells the frame has moved
    int x_axis;
};
