// One step of the sampler on a log-probability that Python gives.
//
// A step is launched twice with the same seeds. The first launch shows the proposals, and the
// second makes the same ones again and decides on them, now that their rises are known.
#pragma once
#include "sampler.hpp"

SG_BEGIN

template <class F> struct Given {
    int dims;
    const float* rises;  // of the log-probability, from each chain's point to its proposal
    float* proposals;    // (chain, dims)

    SG_FN Mask<F> allows(const F*) const { return every_lane<F>(true); }

    SG_FN F log_likelihood(const F* x, bool at_start) const {
        SG_EACH(d, dims) scatter(proposals + d, dims, LaneTraits<F>::width, x[d]);
        sync_chain();
        return at_start ? F{} : load<F>(rises);
    }
};

template <class F>
SG_FN void sample_given(Index item, Index count, SG_POPULATION_PARAMETERS, const float* rises,
                        float* proposals, float* scratch, int shared_floats) {
    const Population population{SG_POPULATION_ARGUMENTS};
    Rows<F> rows = chain_rows<F>(scratch, item, shared_floats);
    Chains<F> own(population, item, count, rows);
    Given<F> target{dims, rises + item, proposals + item * dims};
    advance_chains(own, target);
}

SG_END
