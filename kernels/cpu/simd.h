// The operations that the models are written in, for the compiler's vector types.
// All of it is portable; the few intrinsics are shortcuts.
#pragma once
#include "../context.h"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define MEMBER inline __attribute__((always_inline))
// For lambdas, which gcc would leave out of line.
#define INLINE_LAMBDA __attribute__((always_inline))
// For loops that get the registers to themselves. Without noipa, gcc 12 can overlook such a function's stores.
#if defined(__clang__)
#define NOINLINE __attribute__((noinline, flatten))
#else
#define NOINLINE __attribute__((noipa, flatten))
#endif
#define UNROLL _Pragma("GCC unroll 32")
#define NO_UNROLL _Pragma("GCC unroll 1")

#ifndef GPUPF_VECTOR_BYTES
#if defined(__AVX512F__)
#define GPUPF_VECTOR_BYTES 64
#elif defined(__AVX__)
#define GPUPF_VECTOR_BYTES 32
#else
#define GPUPF_VECTOR_BYTES 16
#endif
#endif

constexpr bool WALKS_ALONG_ROWS = true;
constexpr bool SINGLE = sizeof(real) == 4;
constexpr int MANTISSA_BITS = SINGLE ? 23 : 52;

// Packed cells fill the widest vector. Tiles stop at 32 bytes, since longer ones would be half empty.
typedef real Wide __attribute__((vector_size(GPUPF_VECTOR_BYTES)));
typedef real Tile __attribute__((vector_size(GPUPF_VECTOR_BYTES < 32 ? GPUPF_VECTOR_BYTES : 32)));
constexpr int WIDE = sizeof(Wide) / sizeof(real);
constexpr int TILE = sizeof(Tile) / sizeof(real);

template <class V> using Bits = decltype(V{} < V{});
typedef Bits<Tile> TileMask;

template <class V> INLINE V load(const real* from) {
    V value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
}

template <class V> INLINE void store(real* to, V value) {
    typedef real Unaligned __attribute__((vector_size(sizeof(V)), aligned(sizeof(real))));
    *(Unaligned*)to = value;
}

template <class V> INLINE V splat(real value) { return value - V{}; }

// gcc would otherwise try to hold an array in registers, and store it twice.
template <class Array> INLINE void keep_in_memory(Array& array) { asm("" : "+m"(array)); }

// Has a sum made here and now. gcc would otherwise make all its terms first, and spill them.
template <class V> INLINE void materialize([[maybe_unused]] V& sum) {
#if defined(__AVX2__)
    if constexpr (sizeof(V) == 32) asm volatile("" : "+x"(sum));
#endif
}

template <class V> INLINE V lane_numbers() {
    V numbers;
    UNROLL for (unsigned lane = 0; lane < sizeof(V) / sizeof(real); ++lane) numbers[lane] = lane;
    return numbers;
}

// Small whole numbers, one for each lane of V.
template <class V> struct Whole {
    typedef unsigned Words __attribute__((vector_size(sizeof(V) / sizeof(real) * 4)));
    typedef int Signed __attribute__((vector_size(sizeof(V) / sizeof(real) * 4)));
};
template <class V> using Words = typename Whole<V>::Words;
template <class V> INLINE Words<V> words_of(V x) { return Words<V>(__builtin_convertvector(x, typename Whole<V>::Signed)); }
template <class V> INLINE Words<V> words_where(Bits<V> mask) { return __builtin_convertvector(mask, Words<V>); }
template <class V> INLINE V reals_of(Words<V> words) { return __builtin_convertvector(typename Whole<V>::Signed(words), V); }

INLINE int words_of(real x) { return int(x); }
template <class V> INLINE V reals_of(int word) { return real(word); }

INLINE bool any_lane(bool mask) { return mask; }
template <class Mask> INLINE bool any_lane(Mask mask) {
#if defined(__AVX512F__)
    if constexpr (sizeof(Mask) == 64) return _mm512_test_epi32_mask(__m512i(mask), __m512i(mask));
#endif
#if defined(__AVX2__)
    if constexpr (sizeof(Mask) == 32) return !_mm256_testz_si256(__m256i(mask), __m256i(mask));
#endif
    bool any = false;
    UNROLL for (unsigned lane = 0; lane < sizeof(Mask) / sizeof(real); ++lane) any |= mask[lane] != 0;
    return any;
}

// The first lane of a vector's first or second tile.
INLINE real first_of_tile(real value, int) { return value; }
template <class V> INLINE real first_of_tile(V values, int tile) { return values[sizeof(V) > sizeof(Tile) ? tile * TILE : 0]; }

// table[stride * index]
INLINE real look_up(const real* table, int stride, real index) { return table[stride * int(index)]; }
template <class V> INLINE V look_up(const real* table, int stride, V index) {
    V values;
    UNROLL for (unsigned lane = 0; lane < sizeof(V) / sizeof(real); ++lane) values[lane] = table[stride * int(index[lane])];
    return values;
}

// Each returns its second argument if either is a NaN. Beside a constant, gcc would not find the one instruction.
template <class V> INLINE V smaller(V a, V b) {
#if defined(__AVX512F__)
    if constexpr (sizeof(V) == 64)
        return SINGLE ? V(_mm512_min_ps(__m512(a), __m512(b))) : V(_mm512_min_pd(__m512d(a), __m512d(b)));
#endif
#if defined(__AVX2__)
    if constexpr (sizeof(V) == 32)
        return SINGLE ? V(_mm256_min_ps(__m256(a), __m256(b))) : V(_mm256_min_pd(__m256d(a), __m256d(b)));
#endif
    return a < b ? a : b;
}

template <class V> INLINE V larger(V a, V b) {
#if defined(__AVX512F__)
    if constexpr (sizeof(V) == 64)
        return SINGLE ? V(_mm512_max_ps(__m512(a), __m512(b))) : V(_mm512_max_pd(__m512d(a), __m512d(b)));
#endif
#if defined(__AVX2__)
    if constexpr (sizeof(V) == 32)
        return SINGLE ? V(_mm256_max_ps(__m256(a), __m256(b))) : V(_mm256_max_pd(__m256d(a), __m256d(b)));
#endif
    return a > b ? a : b;
}

template <class V> INLINE Bits<V> sign_bit() { return Bits<V>(splat<V>(-real(0))); }
template <class V> INLINE V magnitude(V x) { return V(Bits<V>(x) & ~sign_bit<V>()); }
template <class V> INLINE V times_sign_of(V x, V sign) { return V(Bits<V>(x) ^ (Bits<V>(sign) & sign_bit<V>())); }

// x, or x + 1 where x is negative.
template <class V> INLINE V wrap_to_unit(V x) {
#if defined(__AVX512DQ__) && defined(__AVX512VL__)
    // x - floor(x) is one instruction here.
    constexpr int FLOOR = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;
    if constexpr (SINGLE && sizeof(V) == 64) return V(_mm512_reduce_ps(__m512(x), FLOOR));
    if constexpr (SINGLE && sizeof(V) == 32) return V(_mm256_reduce_ps(__m256(x), FLOOR));
#elif defined(__AVX2__)
    // Read as unsigned integers, negative floats are the largest.
    if constexpr (SINGLE && sizeof(V) == 32) return V(_mm256_min_epu32(__m256i(x), __m256i(x + real(1))));
#endif
    return x < real(0) ? x + real(1) : x;
}

INLINE real square_root(real x) { return SINGLE ? __builtin_sqrtf(x) : __builtin_sqrt(x); }
template <class V> INLINE V square_root(V x) {
#if defined(__AVX512F__)
    // For Intel's processors, gcc would take the roots by halves, and join them through the memory.
    if constexpr (sizeof(V) == 64) return SINGLE ? V(_mm512_sqrt_ps(__m512(x))) : V(_mm512_sqrt_pd(__m512d(x)));
#endif
    V root;
    for (unsigned lane = 0; lane < sizeof(V) / sizeof(real); ++lane)
        root[lane] = SINGLE ? __builtin_sqrtf(x[lane]) : __builtin_sqrt(x[lane]);
    return root;
}

// Adding this rounds a number to an integer, which then stands in the low bits.
constexpr real ROUNDER = real(3LL << (MANTISSA_BITS - 1));
constexpr real LN2_HIGH = SINGLE ? 0.693359375 : 0.693147180369123816490;
constexpr real LN2_LOW = SINGLE ? -2.12194440054690583e-4 : 1.90821492927058770002e-10;

constexpr real inverse_factorial(int n) {
    double factorial = 1;
    for (int k = 2; k <= n; ++k) factorial *= k;
    return real(1 / factorial);
}

// exp(x) and exp(-x) from one series for cosh and sinh. The clamp on the logit keeps x in range.
template <class V> INLINE void exponential_pair(V x, V& up, V& down) {
    const V shifted = x * real(1.44269504088896340736) + ROUNDER, doublings = shifted - ROUNDER;
    const V rest = x - doublings * LN2_HIGH - doublings * LN2_LOW, square = rest * rest;
    constexpr int DEGREE = SINGLE ? 6 : 14;
    V even = splat<V>(inverse_factorial(DEGREE)), odd = splat<V>(inverse_factorial(DEGREE - 1));
    UNROLL for (int n = DEGREE - 2; n >= 0; n -= 2) {
        even = even * square + inverse_factorial(n);
        if (n > 0) odd = odd * square + inverse_factorial(n - 1);
    }
    const Bits<V> one = Bits<V>(splat<V>(1)), exponent = Bits<V>(shifted) << MANTISSA_BITS;
    up = (even + odd * rest) * V(one + exponent);
    down = (even - odd * rest) * V(one - exponent);
}

template <class V> INLINE V exponential(V x) {
    V up, down;
    exponential_pair(x, up, down);
    return up;
}

INLINE real exponential(real x) { return exponential(splat<Tile>(x))[0]; }

// ln(1 + x) for x > -1: with 1 + x = 2^k f and f near 1, it is k ln 2 + 2 artanh((f - 1) / (f + 1)).
template <class V> INLINE V log_one_plus(V x) {
    const Bits<V> doublings = (Bits<V>(x + real(1)) - Bits<V>(splat<V>(real(0.70710678118654752)))) >> MANTISSA_BITS;
    const V shrink = V(Bits<V>(splat<V>(1)) - (doublings << MANTISSA_BITS));
    const V excess = x * shrink + (shrink - real(1));
    const V ratio = excess / (excess + real(2)), square = ratio * ratio;
    constexpr int DEGREE = SINGLE ? 7 : 21;
    V series = splat<V>(real(2.0 / DEGREE));
    UNROLL for (int n = DEGREE - 2; n > 0; n -= 2) series = series * square + real(2.0 / n);
    return (V(Bits<V>(splat<V>(ROUNDER)) + doublings) - ROUNDER) * real(0.69314718055994530942) + ratio * series;
}

// Tiny numbers in the profile's flanks would otherwise slow the arithmetic many times over.
class FlushDenormals {
    unsigned long long saved = 0;

public:
#if defined(__x86_64__)
    FlushDenormals() : saved(__builtin_ia32_stmxcsr()) { __builtin_ia32_ldmxcsr(unsigned(saved) | 0x8040); }
    ~FlushDenormals() { __builtin_ia32_ldmxcsr(unsigned(saved)); }
#elif defined(__aarch64__)
    FlushDenormals() {
        asm volatile("mrs %0, fpcr" : "=r"(saved));
        asm volatile("msr fpcr, %0" : : "r"(saved | 1 << 24));
    }
    ~FlushDenormals() { asm volatile("msr fpcr, %0" : : "r"(saved)); }
#endif
};
