// Shared by the CUDA entry points. A block has 64 threads.
#pragma once
#include "../lanes.hpp"

using sg::Complex;
using sg::Index;

// An entry point that calls this gets one thread for each item.
SG_FN Index thread_item() { return Index(blockIdx.x) * blockDim.x + threadIdx.x; }

// An entry point that calls this gets a warp of 32 threads for each item.
SG_FN Index warp_item() { return thread_item() / 32; }

// A warp's own shared memory, for a kernel with a parameter named `shared_floats`.
SG_FN float* warp_shared(int shared_floats) {
    extern __shared__ __align__(16) float block_shared[];
    return block_shared + threadIdx.x / 32 * shared_floats;
}
