// Marks raw samples that are not ground motion: not finite, stuck, zero-filled or clipped.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// The order of FAULTS in seisgpu/signal/screen.py.
constexpr unsigned char NOT_FINITE = 1, CONSTANT = 2, CLIPPED = 3;
constexpr float LARGEST_SAMPLE = 1e18f;
constexpr int SCREEN_BLOCK = 256, SHORT_FLAT = 10, CLIP_COUNT = 6;

struct Steps {
    float least, greatest;  // of the non-zero differences between neighbours
};
SG_FN Steps steps_within(const float* x, Index first, Index last) {
    Steps steps{LARGEST_SAMPLE, 0};
    for (Index at = first + 1; at < last; ++at) {
        const float step = magnitude(x[at] - x[at - 1]);
        if (step > 0) steps = {lesser(step, steps.least), greater(step, steps.greatest)};
    }
    return steps;
}

// Quiet, coarsely digitised motion repeats values too, but it leaves them by a single count.
SG_FN bool is_filled(const float* x, Index size, Index first, Index last, Index long_flat) {
    if (last - first >= long_flat || last - first == size) return true;
    if (last - first < (x[first] == 0 ? 2 : SHORT_FLAT)) return false;
    const Steps before = steps_within(x, greater<Index>(first - 16, 0), first);
    const Steps after = steps_within(x, last, lesser(last + 16, size));
    const float jump = greater(first ? magnitude(x[first - 1] - x[first]) : 0,
                               last < size ? magnitude(x[last] - x[first]) : 0);
    if (last - first < SHORT_FLAT) return jump > 10 * greater(before.greatest, after.greatest);
    return jump > 8 * lesser(lesser(before.least, after.least), 1.0f);
}

// A rail collects samples that the levels just inside it do not; a smooth peak fills those too.
SG_FN bool is_clipped(const float* x, Index first, Index last, float rail, float range) {
    const float quantum = steps_within(x, first, last).least;
    int on = 0, near = 0, neighbours = 0;
    for (Index at = first; at < last; ++at) {
        on += x[at] == rail;
        near += x[at] != rail && magnitude(x[at] - rail) <= lesser(4 * quantum, range / 16);
        neighbours += at > first && x[at] == rail && x[at - 1] == rail;
    }
    const bool resolved = range > 64 * quantum || (range > 1000 && 4 * on > last - first);
    return rail != 0 && resolved && neighbours && on >= CLIP_COUNT && 4 * near <= on;
}

struct BlockSummary {
    float low, high;
    bool may_be_flat, may_be_clipped;
};

// A quick look at a block, which reads SHORT_FLAT samples past its end.
template <class F> SG_FN BlockSummary summarise_block(const float* x) {
    constexpr int width = LaneTraits<F>::width;
    F low = splat<F>(LARGEST_SAMPLE), high = -low, odd{}, on_rail{};
    for (int at = 0; at < SCREEN_BLOCK; at += width) {
        const F here = load<F>(x + at), one = splat<F>(1);
        const F far = here == load<F>(x + at + 4) ? load<F>(x + at + SHORT_FLAT - 1) : F{};
        odd = here == load<F>(x + at + 1) ? (here == far ? one : here == 0 ? one : odd) : odd;
        odd = magnitude(here) < LARGEST_SAMPLE ? odd : one;
        low = lesser(here, low);
        high = greater(here, high);
    }
    BlockSummary block{LARGEST_SAMPLE, -LARGEST_SAMPLE, any(odd > 0), false};
    for (int lane = 0; lane < width; ++lane) {
        block.low = lesser(block.low, get_lane(low, lane));
        block.high = greater(block.high, get_lane(high, lane));
    }
    for (int at = 0; at < SCREEN_BLOCK; at += width) {
        const F here = load<F>(x + at);
        on_rail = here == block.low ? on_rail + 1 : here == block.high ? on_rail + 1 : on_rail;
    }
    block.may_be_clipped = sum_lanes(on_rail) > CLIP_COUNT && block.high > block.low &&
                           block.high - block.low < LARGEST_SAMPLE;
    return block;
}

// One item. `faults` starts as zeros; totals[0] says whether any was written.
// A `long_flat` of zero looks only for samples that are not finite.
template <class F>
SG_FN void screen_samples(Index, Index, const float* x, Index size, Index long_flat,
                          unsigned char* faults, Index* totals) {
    Index seen = 0, marked = 0;
    const auto mark = [&](Index first, Index last, unsigned char fault) {
        for (Index at = first; at < last; ++at) faults[at] = fault;
        marked = 1;
    };
    for (Index first = 0; first < size; first += SCREEN_BLOCK) {
        const Index last = lesser(first + SCREEN_BLOCK, size);
        const Index from = lesser(first, size - SCREEN_BLOCK - SHORT_FLAT);
        const BlockSummary block =
            from >= 0 ? summarise_block<F>(x + from) : BlockSummary{0, 0, true, false};
        for (Index at = greater(first, seen); (block.may_be_flat || from < first) && at < last;
             at = seen) {
            for (seen = at + 1; seen < size && x[seen] == x[at];) ++seen;
            if (!(magnitude(x[at]) < LARGEST_SAMPLE))
                mark(at, seen, NOT_FINITE);
            else if (long_flat && seen > at + 1 && is_filled(x, size, at, seen, long_flat))
                mark(at, seen, CONSTANT);
        }
        const float range = block.high - block.low;
        if (long_flat && block.may_be_clipped &&
            (is_clipped(x, from, from + SCREEN_BLOCK, block.low, range) ||
             is_clipped(x, from, from + SCREEN_BLOCK, block.high, range)))
            mark(from, last, CLIPPED);
    }
    totals[0] = marked;
}

SG_END
