#include "../stacking.hpp"
#include "entry.hpp"

extern "C" __global__ void phase_coherence(Index count, const Complex* analytic,
                                           const float* weights, int substacks, Index samples,
                                           float* coherence) {
    const Index item = thread_item();
    if (item < count)
        sg::phase_coherence<float>(item, count, analytic, weights, substacks, samples, coherence);
}

extern "C" __global__ void weigh_voices(Index count, const Complex* spectra, const float* weights,
                                        Index pairs, int substacks, int bins, const Index* voices,
                                        const float* curves, const Complex* roots, float power,
                                        float* scratch, Complex* weighted) {
    const Index item = thread_item();
    if (item < count)
        sg::weigh_voices<float>(item, count, spectra, weights, pairs, substacks, bins, voices,
                                curves, roots, power, scratch, weighted);
}
