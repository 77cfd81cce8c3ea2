// How the work of one Markov chain is shared out.
//
// On the CPU each lane is a chain, and one thread does everything. On the GPU a chain has a warp
// and its rows lie in shared memory: the threads divide the periods, layers, frequencies and terms
// between them, and each repeats the chain's random numbers and decisions.
#pragma once
#include "elementary.hpp"

SG_BEGIN

#ifdef __CUDACC__
SG_FN constexpr int chain_threads() { return 32; }
SG_FN int chain_thread() { return threadIdx.x % 32; }
SG_FN void sync_chain() { __syncwarp(); }
SG_FN bool all_over_chain(bool mask) { return __all_sync(~0u, mask); }
// Every thread gets the same bits, so the warp's decisions never split.
SG_FN float sum_over_chain(float x) {
#pragma unroll
    for (int distance = 16; distance > 0; distance /= 2) x += __shfl_xor_sync(~0u, x, distance);
    return x;
}
// The greatest x of this thread and those before it.
SG_FN float greatest_so_far(float x) {
#pragma unroll
    for (int distance = 1; distance < 32; distance *= 2)
        x = fmaxf(x, __shfl_up_sync(~0u, x, distance));
    return x;
}
SG_FN float of_last_thread(float x) { return __shfl_sync(~0u, x, 31); }
#else
SG_FN constexpr int chain_threads() { return 1; }
SG_FN int chain_thread() { return 0; }
SG_FN void sync_chain() {}
template <class M> SG_FN M all_over_chain(M mask) { return mask; }
template <class F> SG_FN F sum_over_chain(F x) { return x; }
template <class F> SG_FN F greatest_so_far(F x) { return x; }
template <class F> SG_FN F of_last_thread(F x) { return x; }
#endif

// A row that one thread wrote may be read by the others only after `sync_chain`.
SG_FN bool owns(int row) { return row % chain_threads() == chain_thread(); }
#define SG_EACH(row, count) for (int row = chain_thread(); row < (count); row += chain_threads())

// Hands out a chain's working memory.
template <class F> struct Rows {
    F* next;

    SG_FN F* take(int count) { return (next += count) - count; }
};

// `scratch` comes from compute/scratch.py.
template <class F> SG_FN Rows<F> chain_rows(float* scratch, Index item, int rows) {
#ifdef __CUDACC__
    extern __shared__ __align__(16) float block_shared[];
    return {block_shared + threadIdx.x / 32 * rows};
#else
    scratch += (64 - reinterpret_cast<unsigned long long>(scratch) % 64) % 64 / 4;
    return {reinterpret_cast<F*>(scratch + item * rows)};
#endif
}

SG_END
