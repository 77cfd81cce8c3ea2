// Records are read on the host; these entry points keep the family whole on both back ends.
#include "../resample.hpp"
#include "../screen.hpp"
#include "../steim.hpp"
#include "entry.hpp"

extern "C" __global__ void scan_miniseed(Index count, const unsigned char* bytes, Index size,
                                         Index stop, int with_digest, unsigned char* table,
                                         Index* totals) {
    const Index item = thread_item();
    if (item < count)
        sg::scan_miniseed<float>(item, count, bytes, size, stop, with_digest, table, totals);
}

extern "C" __global__ void join_records(Index count, const unsigned char* table, Index rows,
                                        Index* first, Index* is_plain) {
    const Index item = thread_item();
    if (item < count) sg::join_records<float>(item, count, table, rows, first, is_plain);
}

extern "C" __global__ void decode_miniseed(Index count, const unsigned char* bytes,
                                           const unsigned char* table, const Index* first,
                                           float* samples) {
    const Index item = thread_item();
    if (item < count) sg::decode_miniseed<float>(item, count, bytes, table, first, samples);
}

extern "C" __global__ void screen_samples(Index count, const float* x, Index size, Index long_flat,
                                          unsigned char* faults, Index* totals) {
    const Index item = thread_item();
    if (item < count) sg::screen_samples<float>(item, count, x, size, long_flat, faults, totals);
}

extern "C" __global__ void decimate_samples(Index count, const float* x, Index size, float level,
                                            const float* weights, int taps, int factor,
                                            float* out) {
    const Index item = thread_item();
    if (item < count)
        sg::decimate_samples<float>(item, count, x, size, level, weights, taps, factor, out);
}

extern "C" __global__ void interpolate_samples(Index count, const float* x, Index size, float level,
                                               const float* table, int phases, int taps,
                                               const Index* bounds, const double* positions,
                                               double step, float* out) {
    const Index item = thread_item();
    if (item < count)
        sg::interpolate_samples<float>(item, count, x, size, level, table, phases, taps, bounds,
                                       positions, step, out);
}
