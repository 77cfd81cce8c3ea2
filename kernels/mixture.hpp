// A mixture of Gaussians: a target whose answer is known, to test the moves and check a device.
#pragma once
#include "sampler.hpp"

SG_BEGIN

template <class F> struct Mixture {
    int dims, components;
    // Each component: its log weight, its mean, and the matrix that whitens offsets from the mean.
    const float* table;

    SG_FN Mask<F> allows(Scratch<F>) const { return every_lane<F>(true); }

    SG_FN F log_likelihood(Scratch<F> x, bool) const {
        F total = splat<F>(IMPOSSIBLE);
        for (int component = 0; component < components; ++component) {
            const float* weight = table + component * (1 + dims + dims * dims);
            const float *mean = weight + 1, *whiten = mean + dims;
            F term = splat<F>(*weight);
            for (int row = 0; row < dims; ++row) {
                F z{};
                for (int d = 0; d < dims; ++d) z += whiten[row * dims + d] * (x[d] - mean[d]);
                term -= 0.5f * z * z;
            }
            total = greater(total, term) + logarithm(1.0f + exponential(-magnitude(total - term)));
        }
        return total;
    }
};

template <class F>
SG_FN void sample_mixture(Index item, Index count, SG_POPULATION_PARAMETERS, const float* table,
                          int components, float* scratch) {
    Mixture<F> target{dims, components, table};
    advance_chains(item, count, Population{SG_POPULATION_ARGUMENTS},
                   Scratch<F>::of_item(scratch, item, SAMPLER_ROWS * dims), target);
}

SG_END
