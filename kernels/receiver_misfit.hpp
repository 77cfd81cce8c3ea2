// The misfit of a station's receiver-function stacks, which
// inversion/observations/receiver_likelihood.py explains.
#pragma once
#include "conversions.hpp"

SG_BEGIN

// A site's table, from `ReceiverFit.table`, is a block for P, for S or for each: this header, the
// operator on (frequency, component, 2), the whitened mean, and then each stack's fields and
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

// Errors are at least as stated. Where `size` values fit worse, they are scaled up to match.
template <class F> SG_FN F with_open_scale(F chi2, float size) {
    const F ratio = chi2 * (1.0f / size);
    return (ratio > 1.0f) & (ratio < 1e30f) ? size * (1.0f + logarithm(ratio)) : chi2;
}

template <class F>
SG_FN F block_misfit(const Layers<F>& layers, int bottom, const float* table, Scratch<F> rows) {
    const int stacks = int(table[STACKS]), frequencies = int(table[FREQUENCIES]),
              size = int(table[COMPONENTS]);
    const Motion<F> motion{rows};
    const Scratch<F> trace = rows.from(RUN_ROWS), mean = trace.from(size);
    const float* observed_mean = table + RECEIVER_HEADER + 2 * frequencies * size;
    const float* stack = observed_mean + size;
    F energy{}, contrast_overlap{};
    for (int j = 0; j < size; ++j) mean[j] = trace[j] = F{};
    for (int index = 0; index < stacks; ++index, stack += STACK_FIELDS + size) {
        const float* column = table + RECEIVER_HEADER;
        const auto ray = Ray<F>::of(splat<F>(stack[STACK_SLOWNESS]), splat<F>(stack[STACK_SINE]),
                                    table[IS_S] > 0);
        for (int first = 0; first < frequencies; first += RUN_LENGTH) {
            const int length = frequencies - first < RUN_LENGTH ? frequencies - first : RUN_LENGTH;
            const FrequencyRun run{first, length, table[FREQUENCY_STEP], table[DAMPING]};
            rise_to_surface(layers, bottom, ray, run, motion);
            for (int k = 0; k < length; ++k, column += 2 * size) {
                const Phasor<F> ratio = motion.receiver_function(k, ray);
                for (int j = 0; j < size; ++j)
                    trace[j] = trace[j] + column[2 * j] * ratio.re + column[2 * j + 1] * ratio.im;
            }
        }
        for (int j = 0; j < size; ++j) {
            const F weighted = stack[STACK_WEIGHT] * trace[j];
            mean[j] += weighted;
            energy += weighted * trace[j];
            contrast_overlap += weighted * stack[STACK_FIELDS + j];
            trace[j] = F{};
        }
    }
    F mean_energy{}, overlap{};
    for (int j = 0; j < size; ++j) {
        mean_energy += mean[j] * mean[j];
        overlap += observed_mean[j] * mean[j];
    }
    const F scale = greater(F{}, overlap / mean_energy);
    const F misfit = with_open_scale(table[MEAN_ENERGY] - scale * overlap, float(size));
    if (stacks == 1) return misfit;
    const F contrasts =
        table[CONTRAST_ENERGY] + scale * (scale * (energy - mean_energy) - 2.0f * contrast_overlap);
    return misfit + with_open_scale(contrasts, float((stacks - 1) * size));
}

// -2 ln(likelihood). It spoils `layers`. `rows` has room for RUN_ROWS and twice the components.
template <class F>
SG_FN F receiver_misfit(const Layers<F>& layers, Scratch<F> parameters, const float* table,
                        Scratch<F> rows) {
    const F stretch = 1.0f + parameters[int(table[STRETCH_PARAMETER])];
    const int bottom = int(table[BOTTOM_LAYER]);
    for (int layer = 0; layer < bottom; ++layer) {
        layers(layer, THICKNESS) *= stretch;
        layers(layer, P_LOSS) = layers(layer, S_LOSS) = F{};  // the fit is elastic
    }
    F misfit{};
    for (int next = 1; next; table += next) {
        misfit += block_misfit(layers, bottom, table, rows);
        next = int(table[NEXT_BLOCK]);
    }
    return misfit;
}

SG_END
