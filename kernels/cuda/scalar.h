// The operations that the models are written in, for one CUDA thread. cpu/simd.h has them for vectors.
#pragma once
#include "../context.h"

#define INLINE __device__ __forceinline__
#define MEMBER __forceinline__
#define INLINE_LAMBDA
#define UNROLL _Pragma("unroll")
#define NO_UNROLL _Pragma("unroll 1")
// The size of a block, and how many should fit on a multiprocessor. Stretched cells and a thermal table need more registers.
#define LAUNCH_BOUNDS __launch_bounds__(BLOCK, sizeof(real) == 4 && !OPEN_WALLS && !THERMAL_FIELD ? 3 : 2)
// So do an alloy's noise, and its cells at the front, which keep their links for all solutes.
#define ROOMY_LAUNCH_BOUNDS __launch_bounds__(BLOCK, sizeof(real) == 4 && !OPEN_WALLS && !IMPOSED_TEMPERATURE ? 3 : 2)

constexpr bool WALKS_ALONG_ROWS = false;

template <class V> INLINE V load(const real* from) { return *from; }
INLINE void store(real* to, real value) { *to = value; }
template <class V> INLINE V splat(real value) { return value; }

INLINE void materialize(real&) {}
template <class Array> INLINE void keep_in_memory(Array&) {}

template <class V> INLINE V lane_numbers() { return 0; }

// Small whole numbers, one for each lane of V.
template <class V> using Words = unsigned;
INLINE unsigned words_of(real x) { return unsigned(x); }
template <class V> INLINE unsigned words_where(bool mask) { return mask ? ~0u : 0; }
template <class V> INLINE V reals_of(unsigned word) { return real(word); }

INLINE bool any_lane(bool mask) { return mask; }

INLINE real first_of_tile(real value, int) { return value; }

// table[stride * index]
template <class Visit>
INLINE void for_each_value(real value, Visit visit) {
    visit(value, true);
}
INLINE real look_up(const real* table, int stride, real index) { return table[stride * int(index)]; }

// Each returns its second argument if either is a NaN.
INLINE real smaller(real a, real b) { return a < b ? a : b; }
INLINE real larger(real a, real b) { return a > b ? a : b; }

INLINE real magnitude(real x) { return fabs(x); }
INLINE real times_sign_of(real x, real sign) { return x * copysign(real(1), sign); }
INLINE real wrap_to_unit(real x) { return x < 0 ? x + 1 : x; }
INLINE real square_root(real x) { return sqrt(x); }
INLINE real log_one_plus(real x) { return log1p(x); }
INLINE real exponential(real x) { return exp(x); }

INLINE void exponential_pair(real x, real& up, real& down) {
    up = exp(x);
    down = 1 / up;
}
