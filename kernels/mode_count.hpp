// How many modes are slower than a trial velocity, by the Wittrick-Williams count.
//
// That number is the poles of the ground's dynamic stiffness that are passed on the way up, plus
// its negative eigenvalues at the surface. secular.hpp asks only whether it is zero, which is
// quicker.
#pragma once
#include "secular.hpp"

SG_BEGIN

template <class F> struct Census {
    F modes;  // a whole number
    F size;   // of a secular function without poles: it falls to zero where `modes` steps
};

// Layers are crossed in pieces of an S phase under pi, which hold no mode of their own.
template <class F> struct Pieces {
    int count;
    F kh;
    Mask<F> is_crowded;  // the layer alone holds more modes than are asked for
};

template <class F> SG_FN Pieces<F> pieces_of(F s2, F kh, int mode) {
    const F phase2 = -s2 * kh * kh;
    const auto is_crowded = phase2 > (mode + 3) * (mode + 3) * PI_SQUARED;
    int count = 1;
    while (any((phase2 > 0.9f * PI_SQUARED * (count * count)) & !is_crowded)) ++count;
    return {count, is_crowded ? F{} : kh * (1.0f / count), is_crowded};
}

template <class F> SG_FN F one_if(Mask<F> holds) { return holds ? splat<F>(1) : F{}; }

template <class F> SG_FN Crossing<F> cross_piece(F q2, F kh) {
    return any(magnitude(q2 * kh * kh) > 4.0f) ? cross_thick(q2, kh) : cross_thin(q2, kh);
}

// Undo a rescaling, less the growth that is smooth in velocity. Only the search's pace hangs on it.
template <class F> SG_FN F carried_gain(F gain, F scale, F growth) {
    return clamp(gain / (scale * growth), 1e-20f, 1e20f);
}

template <class F, class L>
SG_FN Census<F> rayleigh_census(const L& layers, int bottom, float omega, F c, int mode) {
    constexpr float ROUNDING = sizeof(F) == 8 ? 1e-12f : 1e-4f;
    const F c2 = c * c, slowness = 1.0f / c, slowness2 = slowness * slowness, k = omega * slowness;
    const F r = root(greater(1.0f - c2 * layers(bottom, P_SLOWNESS2), F{}));
    const F s = root(greater(1.0f - c2 * layers(bottom, S_SLOWNESS2), F{}));
    Minors<F> m{splat<F>(1), -s, -r, r * s, F{}};
    F modes{}, gain = splat<F>(1);
    Mask<F> is_negative = every_lane<F>(false);
    for (int layer = bottom - 1; layer >= 0; --layer) {
        const F r2 = 1.0f - c2 * layers(layer, P_SLOWNESS2),
                s2 = 1.0f - c2 * layers(layer, S_SLOWNESS2);
        const Pieces<F> pieces = pieces_of(s2, k * layers(layer, THICKNESS), mode);
        const F kh = pieces.kh;
        modes += (mode + 2.0f) * one_if<F>(pieces.is_crowded);
        const Crossing<F> p_wave = cross_piece(r2, kh), s_wave = cross_piece(s2, kh);
        // The piece's vertical stiffness, clamped at its top, is clamped_b / clamped_n.
        const F both = p_wave.c * s_wave.c;
        F clamped_n = 2.0f + p_wave.s * s_wave.s + p_wave.q2s * s_wave.q2s - 2.0f * both;
        const F clamped_b = p_wave.s * s_wave.c - p_wave.c * s_wave.q2s;
        const auto is_exact = clamped_n > ROUNDING * magnitude(both), is_thin = kh < 0.3f;
        clamped_n = is_exact ? clamped_n : kh * kh * (1.0f - r2) * (1.0f - s2);
        const F growth = greater(p_wave.c, splat<F>(1)) * greater(s_wave.c, splat<F>(1));
        m.cross_interface(layers(layer, DENSITY_RATIO), layers(layer, SHEAR_STEP) * slowness2);
        for (int piece = 0; piece < pieces.count; ++piece) {
            const F joined = clamped_b * m.displacement() - m.b * clamped_n;
            const auto yields = ((is_negative ? -joined : joined) < 0.0f) & (is_exact | is_thin);
            m.cross_layer(p_wave, s_wave);
            gain = carried_gain(gain, m.rescale(), growth);
            // One pole turns the displacement minor's sign; two leave it, and show as `yields`.
            const auto is_now_negative = m.displacement() < 0.0f;
            modes += (is_now_negative != is_negative) ? splat<F>(1) : 2.0f * one_if<F>(yields);
            is_negative = is_now_negative;
        }
    }
    // As in `rayleigh_trial`, each times the displacement minor.
    const F n = m.displacement(), g = 2.0f * slowness2 / layers(0, S_SLOWNESS2);
    F trace = -m.e - m.b, value = g * (g * n - 2.0f * (m.a - m.w)) + m.a;
    if (any(layers.water.thickness > 0.0f)) {
        const WaterColumn<F> water = water_column(layers, k, c2);
        trace -= water.load * n, value -= water.load * m.e;
        modes += water.resonances;
        gain *= water.displacement;
    }
    const F sign = is_negative ? splat<F>(-1) : splat<F>(1);
    modes += sign * value > 0.0f ? splat<F>(1) : 2.0f * one_if<F>(sign * trace < 0.0f);
    return {modes, magnitude(value * gain)};
}

template <class F, class L>
SG_FN Census<F> love_census(const L& layers, int bottom, float omega, F c, int mode) {
    const F c2 = c * c, k = omega / c;
    F motion = splat<F>(1), modes{}, gain = splat<F>(1);
    F stress =
        root(greater(1.0f - c2 * layers(bottom, S_SLOWNESS2), F{})) / layers(bottom, S_SLOWNESS2);
    for (int layer = bottom - 1; layer >= 0; --layer) {
        const F slowness2 = layers(layer, S_SLOWNESS2), s2 = 1.0f - c2 * slowness2;
        const Pieces<F> pieces = pieces_of(s2, k * layers(layer, THICKNESS), mode);
        modes += (mode + 2.0f) * one_if<F>(pieces.is_crowded);
        const Crossing<F> s = cross_piece(s2, pieces.kh);
        F strain = stress * layers(layer, DENSITY_RATIO) * slowness2;
        for (int piece = 0; piece < pieces.count; ++piece) {
            const F above = s.c * motion + s.s * strain;
            strain = s.q2s * motion + s.c * strain;
            modes += one_if<F>((above < 0.0f) != (motion < 0.0f));
            const F scale = inverse_power_of_two(magnitude(above) + magnitude(strain));
            motion = above * scale, strain *= scale;
            gain = carried_gain(gain, scale, greater(s.c, splat<F>(1)));
        }
        stress = strain / slowness2;
    }
    modes += one_if<F>((motion < 0.0f ? -stress : stress) < 0.0f);
    return {modes, magnitude(stress * gain) / c2};
}

// The count is exact up to `mode` + 1, and beyond that says only "more".
template <Wave WAVE, class F, class L>
SG_FN Census<F> count_modes(const L& layers, int bottom, float omega, F c, int mode) {
    return WAVE == LOVE ? love_census(layers, bottom, omega, c, mode)
                        : rayleigh_census(layers, bottom, omega, c, mode);
}

SG_END
