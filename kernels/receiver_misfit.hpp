// The misfit of a station's receiver-function stacks, which
// inversion/observations/receiver_likelihood.py explains.
#pragma once
#include "conversions.hpp"
#include "curve_misfit.hpp"

SG_BEGIN

// A site's table, from `ReceiverFit.table`, is a block for P, for S or for each: this header, the
// operator on (frequency, 2, component), the whitened mean, and then each stack's fields and
// whitened contrast.
enum ReceiverHeader {
    STACKS,
    FREQUENCIES,
    COMPONENTS,
    FREQUENCY_STEP,
    DAMPING,
    BOTTOM_LAYER,
    MEAN_ENERGY,
    CONTRAST_ENERGY,
    STRETCH_PARAMETER,
    IS_S,
    NEXT_BLOCK,  // floats from this header to the next, or 0
    RECEIVER_HEADER
};
enum StackField { STACK_SLOWNESS, STACK_SINE, STACK_WEIGHT, STACK_FIELDS };

// Each thread of a warp takes a run of this many frequencies.
constexpr int WARP_RUN_LENGTH = 4;
constexpr int MOTION_ROWS = 2 * MOTION_FIELDS * WARP_RUN_LENGTH * 32;
static_assert(MOTION_ROWS >= RUN_ROWS, "the CPU's run uses the same rows");

// The real and imaginary part of the receiver function at each frequency.
template <class F>
SG_FN void fill_spectrum(const ChainLayers<F>& layers, const float* table, Ray<F> ray, F* rows,
                         F* spectrum) {
    const int frequencies = int(table[FREQUENCIES]);
    const int longest = chain_threads() == 1 ? RUN_LENGTH : WARP_RUN_LENGTH;
    const Motion<F> motion{{reinterpret_cast<float*>(rows) + chain_thread()}};
    SG_EACH(index, (frequencies + longest - 1) / longest) {
        const int first = index * longest,
                  length = frequencies - first < longest ? frequencies - first : longest;
        const FrequencyRun run{first, length, table[FREQUENCY_STEP], table[DAMPING]};
        rise_to_surface(layers, int(table[BOTTOM_LAYER]), ray, run, motion);
        for (int k = 0; k < length; ++k) {
            const Phasor<F> ratio = motion.receiver_function(k, ray);
            spectrum[2 * (first + k)] = ratio.re, spectrum[2 * (first + k) + 1] = ratio.im;
        }
    }
    sync_chain();
}

template <class F> SG_FN F block_misfit(const ChainLayers<F>& layers, const float* table, F* rows) {
    constexpr int TOGETHER = 8;  // components that a CPU thread sums in its registers
    const int stacks = int(table[STACKS]), parts = 2 * int(table[FREQUENCIES]),
              size = int(table[COMPONENTS]);
    const int together = chain_threads() == 1 ? TOGETHER : 1;
    F *spectrum = rows + MOTION_ROWS, *mean = spectrum + parts;
    const float* observed_mean = table + RECEIVER_HEADER + parts * size;
    const float* stack = observed_mean + size;
    F energy{}, contrast_overlap{};
    SG_EACH(j, size) mean[j] = F{};
    for (int index = 0; index < stacks; ++index, stack += STACK_FIELDS + size) {
        const auto ray = Ray<F>::of(splat<F>(stack[STACK_SLOWNESS]), splat<F>(stack[STACK_SINE]),
                                    table[IS_S] > 0);
        fill_spectrum(layers, table, ray, rows, spectrum);
        SG_EACH(group, (size + together - 1) / together) {
            // The last group may read on past its row, into more of the table, and drops that.
            const float* column = table + RECEIVER_HEADER + group * together;
            F traces[TOGETHER] = {};
            for (int part = 0; part < parts; ++part, column += size)
                for (int j = 0; j < together; ++j) traces[j] += column[j] * spectrum[part];
            for (int j = 0, at = group * together; j < together && at < size; ++j, ++at) {
                const F weighted = stack[STACK_WEIGHT] * traces[j];
                mean[at] += weighted;
                energy += weighted * traces[j];
                contrast_overlap += weighted * stack[STACK_FIELDS + at];
            }
        }
        sync_chain();
    }
    F mean_energy{}, overlap{};
    SG_EACH(j, size) {
        mean_energy += mean[j] * mean[j];
        overlap += observed_mean[j] * mean[j];
    }
    sync_chain();
    energy = sum_over_chain(energy), contrast_overlap = sum_over_chain(contrast_overlap);
    mean_energy = sum_over_chain(mean_energy), overlap = sum_over_chain(overlap);
    const F scale = greater(F{}, overlap / mean_energy);
    const F misfit = with_open_scale(table[MEAN_ENERGY] - scale * overlap, float(size));
    if (stacks == 1) return misfit;
    const F contrasts =
        table[CONTRAST_ENERGY] + scale * (scale * (energy - mean_energy) - 2.0f * contrast_overlap);
    return misfit + with_open_scale(contrasts, float((stacks - 1) * size));
}

// -2 ln(likelihood). It spoils `layers`. `rows` has room for MOTION_ROWS, a spectrum and a trace.
template <class F>
SG_FN F receiver_misfit(const ChainLayers<F>& layers, const F* parameters, const float* table,
                        F* rows) {
    const F stretch = 1.0f + parameters[int(table[STRETCH_PARAMETER])];
    SG_EACH(layer, layers.count) {
        layers.at(layer, THICKNESS) *= stretch;
        layers.at(layer, P_LOSS) = layers.at(layer, S_LOSS) = F{};  // the fit is elastic
    }
    sync_chain();
    F misfit{};
    for (int next = 1; next; table += next) {
        misfit += block_misfit(layers, table, rows);
        next = int(table[NEXT_BLOCK]);
    }
    return misfit;
}

SG_END
