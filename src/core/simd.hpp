#pragma once

// Comes before Highway in every *_simd.cpp. Such a file is compiled once for each instruction set that is not
// ruled out here, so it includes no Eigen and holds nothing but kernels.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL)
#endif
