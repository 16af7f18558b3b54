// The start of every source. The host's contract header follows it, with the shared structs and the model's fields.
#pragma once

typedef GPUPF_REAL real;
typedef long long offset;
// From a cell to its neighbour. A GPU is faster with 32 bits, wherever they are enough.
typedef GPUPF_DISTANCE distance;

#ifdef __CUDACC_RTC__
// NVRTC has no standard headers.
#ifndef offsetof
#define offsetof(Struct, member) size_t(__INTADDR__(&((Struct*)0)->member))
#endif
#else
#include <stddef.h>
#endif
