// Phase velocity, group velocity and Z/H of given models, from a cold start.
#pragma once
#include "roots.hpp"

SG_BEGIN

// Rows of `columns` floats: thickness, Vp, Vs, density and, if there are six, 1/Qp and 1/Qs.
template <class F>
SG_FN void read_layers(Layers<F>& layers, const float* model, Index live, int columns) {
    for (int layer = 0; layer < layers.count; ++layer)
        for (int column = THICKNESS; column <= S_LOSS; ++column)
            layers(layer, LayerField(column)) =
                column < columns
                    ? gather<F>(model + layer * columns + column, layers.count * columns, live)
                    : F{};
    // Water leaves the solid layers: its place goes to a copy of the next, with no thickness.
    const auto wet = layers(0, VS) == 0.0f;
    layers.water = {wet ? layers(0, THICKNESS) : F{}, layers(0, VP), layers(0, DENSITY)};
    if (!any(wet)) return;
    layers(0, THICKNESS) = wet ? F{} : layers(0, THICKNESS);
    for (int column = VP; column <= S_LOSS; ++column) {
        const auto field = LayerField(column);
        layers(0, field) = wet ? layers(1, field) : layers(0, field);
    }
}

// `frequencies` is (period, 2): omega, falling, and the argument of `tune`.
// `order` is the mode, 0 for the fundamental. `curves` is (3, model, period): phase, group and Z/H.
#define SG_CURVE_PARAMETERS                                                      \
    const float *models, int layer_count, int columns, int spherical, int order, \
        const float *frequencies, int periods, float *scratch, float *curves
#define SG_CURVE_ARGUMENTS \
    models, layer_count, columns, spherical, order, frequencies, periods, scratch, curves

template <Wave WAVE, bool OVERTONE, class F>
SG_FN void trace_curves(Index item, Index count, SG_CURVE_PARAMETERS) {
    Layers<F> layers{
        Scratch<F>::of_item(scratch, item, layer_count * LAYER_FIELDS), layer_count, {}};
    const Index live = count - item;
    read_layers(layers, models + item * layer_count * columns, live, columns);
    if (spherical) flatten(layers, WAVE);
    tune(layers, 0);
    F guess = first_guess(layers, frequencies[0]), slope = USUAL_SLOPE / guess, trend{};
    for (int period = 0; period < periods; ++period) {
        const Frequency frequency{frequencies[2 * period], frequencies[2 * period + 1],
                                  columns > 4};
        const float omega = frequency.select(layers, 0);
        const Mode<F> mode = OVERTONE
                                 ? find_overtone<WAVE>(layers, order, omega, guess, slope)
                                 : find_mode<WAVE>(layers, omega, guess, slope, TIGHT_TOLERANCE);
        F zh = not_a_number<F>();
        if (WAVE == RAYLEIGH) {
            const SurfaceMotion<F> motion =
                surface_motion(layers, mode.bottom, omega, mode.velocity);
            zh = motion.vertical / motion.horizontal;
        }
        const auto exists = mode.velocity > 0.0f;
        const F derivative =
            any(exists) ? log_derivative<WAVE, OVERTONE>(layers, frequency, mode, trend, order)
                        : F{};
        float* out = curves + item * periods + period;
        scatter(out, periods, live, mode.velocity);
        scatter(out + count * periods, periods, live, mode.velocity / (1.0f - derivative));
        scatter(out + 2 * count * periods, periods, live, exists ? zh : mode.velocity);

        if (period + 1 == periods) break;
        const float step = 1 - frequencies[2 * period + 2] / frequency.omega;
        trend = exists ? clamp(derivative, -2.0f, 0.5f) : F{};
        guess = mode.last_velocity * (1.0f - trend * step);
        slope = OVERTONE ? mode.slope : usable_slope(mode);
    }
}

template <Wave WAVE, class F>
SG_FN void solve_curves(Index item, Index count, SG_CURVE_PARAMETERS) {
    if (order == 0)
        trace_curves<WAVE, false, F>(item, count, SG_CURVE_ARGUMENTS);
    else
        trace_curves<WAVE, true, F>(item, count, SG_CURVE_ARGUMENTS);
}

template <class F> SG_FN void rayleigh_curves(Index item, Index count, SG_CURVE_PARAMETERS) {
    solve_curves<RAYLEIGH, F>(item, count, SG_CURVE_ARGUMENTS);
}

template <class F> SG_FN void love_curves(Index item, Index count, SG_CURVE_PARAMETERS) {
    solve_curves<LOVE, F>(item, count, SG_CURVE_ARGUMENTS);
}

// One model a call, in double precision, with twice the scratch.
template <class> SG_FN void precise_rayleigh_curves(Index item, Index count, SG_CURVE_PARAMETERS) {
    solve_curves<RAYLEIGH, double>(item, count, SG_CURVE_ARGUMENTS);
}

SG_END
