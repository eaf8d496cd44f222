#pragma once

// Comes before Highway. AVX-512 and SSSE3 would add to the build time, for kernels of mostly eight lanes.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_AVX3 | HWY_AVX3_DL)
#endif
