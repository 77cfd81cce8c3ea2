// Receiver-function spectra of given models.
#pragma once
#include "conversions.hpp"
#include "forward.hpp"

SG_BEGIN

// Each item has its own model, slowness and sine of the angle of rotation.
// `spectra` is (item, frequency).
template <class F>
SG_FN void conversion_spectra(Index item, Index count, const float* models, int layer_count,
                              int columns, const float* slowness, const float* sines, int is_s,
                              int frequencies, float step, float damping, float* scratch,
                              Complex* spectra) {
    const int layer_rows = layer_count * LAYER_FIELDS;
    const auto rows = Scratch<F>::of_item(scratch, item, layer_rows + RUN_ROWS);
    Layers<F> layers{rows, layer_count, {}};
    const Motion<F> motion{rows.from(layer_rows)};
    const Index live = count - item;
    read_layers(layers, models + item * layer_count * columns, live, columns);
    const auto ray =
        Ray<F>::of(gather<F>(slowness + item, 1, live), gather<F>(sines + item, 1, live), is_s);
    for (int first = 0; first < frequencies; first += RUN_LENGTH) {
        const int length = frequencies - first < RUN_LENGTH ? frequencies - first : RUN_LENGTH;
        rise_to_surface(layers, layer_count - 1, ray, {first, length, step, damping}, motion);
        for (int k = 0; k < length; ++k) {
            const Phasor<F> ratio = motion.receiver_function(k, ray);
            float* out = reinterpret_cast<float*>(spectra + item * frequencies + first + k);
            scatter(out, 2 * frequencies, live, ratio.re);
            scatter(out + 1, 2 * frequencies, live, ratio.im);
        }
    }
}

SG_END
