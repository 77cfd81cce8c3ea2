#include "../deconvolution.hpp"
#include "../hk.hpp"
#include "entry.hpp"

extern "C" __global__ void iterative_spikes(Index count, float* cross, const float* own,
                                            int responses, int lags, int most_spikes,
                                            float least_gain, float* spikes) {
    const Index item = thread_item();
    if (item < count)
        sg::iterative_spikes<float>(item, count, cross, own, responses, lags, most_spikes,
                                    least_gain, spikes);
}

extern "C" __global__ void burg_lattice(Index count, float* forward, float* backward,
                                        float* residual, int samples, int orders) {
    const Index item = thread_item();
    if (item < count)
        sg::burg_lattice<float>(item, count, forward, backward, residual, samples, orders);
}

extern "C" __global__ void hk_sums(Index count, const float* thickness, const float* s_slowness2,
                                   const float* traces, int trace_count, int samples,
                                   const float* rays, float ps_weight, float ppps_weight,
                                   float ppss_weight, int group, float* sums) {
    const Index item = thread_item();
    if (item < count)
        sg::hk_sums<float>(item, count, thickness, s_slowness2, traces, trace_count, samples, rays,
                           ps_weight, ppps_weight, ppss_weight, group, sums);
}
