// Moving chosen lanes of a tile to and from a packed array.
#pragma once
#include "simd.h"

// An address that is computed once, and then used with constant distances. Left to itself, the compiler shares the
// distances between the fields instead, and runs out of registers.
struct Address {
    const real* at;

    MEMBER Address operator+(offset distance) const {
        const real* moved = at + distance;
        if (!__builtin_constant_p(distance)) asm("" : "+r"(moved));
        return {moved};
    }
};

// Where the widest vector holds two tiles, any two can be loaded side by side.
struct TwoTiles {
    Address first, second;

    MEMBER TwoTiles operator+(offset distance) const { return {first + distance, second + distance}; }
};

struct TwoSlots {
    offset first, second;
};

INLINE TwoTiles operator+(const real* field, TwoSlots slots) {
    return {Address{field} + slots.first, Address{field} + slots.second};
}

template <class V> INLINE V load(TwoTiles from) {
    if constexpr (WIDE == TILE) return load<V>(from.first.at);
#if defined(__AVX512F__) && GPUPF_VECTOR_BYTES == 64
    return V(
        _mm512_insertf64x4(_mm512_castpd256_pd512(load<__m256d>(from.first.at)), load<__m256d>(from.second.at), 1));
#else
    V both;
    UNROLL for (int lane = 0; lane < WIDE; ++lane)
        both[lane] = lane < TILE ? from.first.at[lane] : from.second.at[lane - TILE];
    return both;
#endif
}

template <class Of>
INLINE TwoSlots slots_by_tile(TwoSlots, Of of) {
    return {of(0), of(1)};
}

template <class V, class Of>
INLINE V values_by_tile(TwoSlots, Of of) {
    return WIDE == TILE ? splat<V>(of(0)) : lane_numbers<V>() < real(TILE) ? splat<V>(of(0)) : splat<V>(of(1));
}

template <class V, class Of>
INLINE Words<V> indices_by_tile(TwoSlots, Of of, bool count_up) {
    const Words<V> lanes = words_of(lane_numbers<V>());
    return (count_up ? lanes % TILE : Words<V>{}) + unsigned(of(0)) + lanes / TILE * unsigned(of(1) - of(0));
}

INLINE Wide joined(Tile first, [[maybe_unused]] Tile second) {
#if defined(__AVX512F__) && GPUPF_VECTOR_BYTES == 64
    return Wide(_mm512_insertf64x4(_mm512_castpd256_pd512(__m256d(first)), __m256d(second), 1));
#endif
    return load<Wide>(TwoTiles{{reinterpret_cast<const real*>(&first)}, {reinterpret_cast<const real*>(&second)}});
}

// The vector that starts at lane FIRST of `low`, and goes on into `high`.
template <int FIRST, class V, int... LANES>
INLINE V straddling(V low, V high) {
    constexpr int COUNT = sizeof...(LANES);
    if constexpr (COUNT < sizeof(V) / sizeof(real)) return straddling<FIRST, V, LANES..., FIRST + COUNT>(low, high);
#if defined(__clang__)
    else return __builtin_shufflevector(low, high, LANES...);
#else
    else return __builtin_shuffle(low, high, Bits<V>{LANES...});
#endif
}

// One bit of each of 64 bytes.
INLINE unsigned long long flags_from(const unsigned char* bytes, int bit) {
    unsigned long long flags = 0;
#if defined(__AVX2__)
    UNROLL for (int half = 0; half < 2; ++half) {
        const __m256i some = _mm256_loadu_si256((const __m256i*)bytes + half);
        flags |= (unsigned long long)unsigned(_mm256_movemask_epi8(_mm256_slli_epi16(some, 7 - bit))) << 32 * half;
    }
#else
    UNROLL for (int word = 0; word < 8; ++word) {
        unsigned long long some;
        __builtin_memcpy(&some, bytes + 8 * word, 8);
        flags |= (some >> bit & 0x0101010101010101) * 0x0102040810204080 >> 56 << 8 * word;
    }
#endif
    return flags;
}

constexpr unsigned ALL_LANES = (1 << TILE) - 1;

// One bit per lane.
INLINE unsigned lanes_of(TileMask mask) {
#if defined(__AVX2__) && GPUPF_VECTOR_BYTES >= 32
    return SINGLE ? _mm256_movemask_ps(__m256(mask)) : _mm256_movemask_pd(__m256d(mask));
#else
    unsigned lanes = 0;
    UNROLL for (int lane = 0; lane < TILE; ++lane) lanes |= unsigned(mask[lane] & 1 << lane);
    return lanes;
#endif
}

#if GPUPF_VECTOR_BYTES > 32
// The first or the second tile of a vector.
INLINE Tile half_of(Wide both, int half) {
#if defined(__AVX512F__)
    return Tile(half ? _mm512_extractf64x4_pd(__m512d(both), 1) : _mm512_castpd512_pd256(__m512d(both)));
#else
    return load<Tile>(reinterpret_cast<const real*>(&both) + half * TILE);
#endif
}

INLINE unsigned lanes_of(Bits<Wide> mask) {
#if defined(__AVX512F__)
    return SINGLE ? _mm512_test_epi32_mask(__m512i(mask), __m512i(mask)) : _mm512_test_epi64_mask(__m512i(mask), __m512i(mask));
#else
    return lanes_of(TileMask(half_of(Wide(mask), 0))) | lanes_of(TileMask(half_of(Wide(mask), 1))) << TILE;
#endif
}
#else
INLINE Tile half_of(Wide both, int) { return both; }
#endif

// Calls visit(value, mask) for each of the values that a vector has. That is faster than a look-up for each lane if
// they are few.
template <class V, class Visit>
INLINE void for_each_value(V values, Visit visit) {
    for (unsigned left = (1u << sizeof(V) / sizeof(real)) - 1; left;) {
        const real value = values[__builtin_ctz(left)];
        visit(value, values == value);
        left &= (left - 1) & ~lanes_of(values == value);
    }
}

// The lanes of the tile at `first` that lie in [begin, end).
INLINE unsigned lanes_between(int first, int begin, int end) {
    const auto below = [&](int limit) { return (1u << smaller(larger(limit - first, 0), TILE)) - 1; };
    return below(end) & ~below(begin);
}

// Shuffles for every choice of lanes, in 32-bit words. `unpack` is negative for lanes not chosen.
constexpr int WORDS = sizeof(Tile) / 4, WORDS_PER_LANE = WORDS / TILE;

struct Shuffles {
    alignas(32) int pack[1 << TILE][WORDS] = {}, unpack[1 << TILE][WORDS] = {};

    constexpr Shuffles() {
        for (int lanes = 0; lanes < 1 << TILE; ++lanes)
            for (int word = 0, packed = 0; word < WORDS; ++word) {
                const bool chosen = lanes >> word / WORDS_PER_LANE & 1;
                unpack[lanes][word] = chosen ? packed : -1;
                if (chosen) pack[lanes][packed++] = word;
            }
    }
};
static constexpr Shuffles SHUFFLES;

INLINE Tile shuffle(Tile value, const int* words) {
#if defined(__AVX2__) && GPUPF_VECTOR_BYTES >= 32
    return Tile(_mm256_permutevar8x32_ps(__m256(value), *(const __m256i*)words));
#else
    Tile result;
    UNROLL for (int lane = 0; lane < TILE; ++lane)
        result[lane] = value[(words[lane * WORDS_PER_LANE] & (WORDS - 1)) / WORDS_PER_LANE];
    return result;
#endif
}

INLINE TileMask mask_of(unsigned lanes) {
    TileMask words;
    __builtin_memcpy(&words, SHUFFLES.unpack[lanes], sizeof words);
    return words >= 0;
}

// Writes a whole tile, so `to` needs that much room.
INLINE void pack(real* to, Tile value, unsigned lanes) {
    store(to, shuffle(value, SHUFFLES.pack[lanes]));
}

INLINE Tile unpack(const real* from, unsigned lanes, Tile elsewhere) {
    return mask_of(lanes) ? shuffle(load<Tile>(from), SHUFFLES.unpack[lanes]) : elsewhere;
}

// The same for the chosen lanes of a vector's one or two tiles. Lanes that are not chosen unpack as 0.
INLINE void pack(real* to, Wide values, const unsigned (&lanes)[2]) {
#if defined(__AVX512F__) && GPUPF_VECTOR_BYTES == 64
    const unsigned both = lanes[0] | lanes[1] << TILE;
    store(to,
          SINGLE ? Wide(_mm512_maskz_compress_ps(both, __m512(values))) : Wide(_mm512_maskz_compress_pd(both, __m512d(values))));
#else
    pack(to, half_of(values, 0), lanes[0]);
    if (WIDE > TILE) pack(to + __builtin_popcount(lanes[0]), half_of(values, 1), lanes[1]);
#endif
}

INLINE Wide unpack(const real* from, const unsigned (&lanes)[2]) {
#if defined(__AVX512F__) && GPUPF_VECTOR_BYTES == 64
    const unsigned both = lanes[0] | lanes[1] << TILE;
    Wide packed = load<Wide>(from);
    // To expand from memory is slow on AMD's processors.
    asm("" : "+v"(packed));
    return SINGLE ? Wide(_mm512_maskz_expand_ps(both, __m512(packed))) : Wide(_mm512_maskz_expand_pd(both, __m512d(packed)));
#else
    return joined(unpack(from, lanes[0], Tile{}), unpack(from + __builtin_popcount(lanes[0]), lanes[1], Tile{}));
#endif
}

INLINE void store_lanes(real* to, Tile values, unsigned lanes) {
#if defined(__AVX512VL__) && GPUPF_VECTOR_BYTES >= 32
    if constexpr (SINGLE) return _mm256_mask_storeu_ps(to, __mmask8(lanes), __m256(values));
#endif
    store(to, mask_of(lanes) ? values : load<Tile>(to));
}

// Packed cells: a column for each value that they have, seen one vector at a time.
template <int COLUMNS, int CELLS>
struct Columns {
    static constexpr int LENGTH = CELLS + 2 * WIDE;
    alignas(64) real values[COLUMNS][LENGTH] = {};

    struct Vector {
        Columns& columns;
        int first;

        MEMBER Wide get(int column) const { return load<Wide>(columns.values[column] + first); }
        MEMBER void set(int column, Wide value) { store(columns.values[column] + first, value); }
    };
};
