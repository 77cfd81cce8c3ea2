// A mixture of Gaussians: a target whose answer is known, to test the moves and check a device.
#pragma once
#include "sampler.hpp"

SG_BEGIN

template <class F> struct Mixture {
    int dims, components;
    // Each component: its log weight, its mean, and the matrix that whitens offsets from the mean.
    const float* table;

    SG_FN Mask<F> allows(const F*) const { return every_lane<F>(true); }

    SG_FN F log_likelihood(const F* x, bool) const {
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
        sync_chain();
        return total;
    }
};

template <class F>
SG_FN void sample_mixture(Index item, Index count, SG_POPULATION_PARAMETERS, const float* table,
                          int components, float* scratch, int shared_floats) {
    const Population population{SG_POPULATION_ARGUMENTS};
    Rows<F> rows = chain_rows<F>(scratch, item, shared_floats);
    Chains<F> own(population, item, count, rows);
    Mixture<F> target{dims, components, table};
    advance_chains(own, target);
}

SG_END
