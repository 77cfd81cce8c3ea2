// Secular functions of Rayleigh and Love waves, with an exact test for "below the fundamental".
//
// A trial velocity lies below every mode when the ground's dynamic stiffness is positive definite
// at the surface and has met no pole on its way up (the Wittrick-Williams count is zero).
// Branches on `any` choose between two routes to the same result; lanes never need to diverge.
#pragma once
#include "layers.hpp"

SG_BEGIN

constexpr float PI_SQUARED = 9.8696044f;
constexpr float OPAQUE = 16;  // e-foldings past which more thickness changes only a wave's scale

template <class F> struct Trial {
    F value;         // rises through zero at the fundamental mode
    Mask<F> usable;  // no pole lies below and no second mode is near: `value` may be interpolated

    SG_FN Mask<F> is_below() const { return usable & (value < 0.0f); }
};

// cosh(q kh), sinh(q kh) / q and q sinh(q kh): entire in q^2, so one form serves either sign.
template <class F> struct Crossing {
    F c, s, q2s;
};

// For |q kh| up to 2.
template <class F> SG_FN Crossing<F> cross_thin(F q2, F kh) {
    const F x = q2 * (kh * kh);
    F c = 1.0f / 3628800 + x * (1.0f / 479001600),
      s = 1.0f / 362880 + x * (1.0f / 39916800 + x * (1.0f / 6227020800));
    c = 1.0f + x * (0.5f + x * (1.0f / 24 + x * (1.0f / 720 + x * (1.0f / 40320 + x * c))));
    s = kh * (1.0f + x * (1.0f / 6 + x * (1.0f / 120 + x * (1.0f / 5040 + x * s))));
    return {c, s, q2 * s};
}

SG_FN Crossing<double> cross_thin(double q2, double kh) {
    const double x = q2 * kh * kh;
    double c = 1, s = 1;
    for (int n = 22; n > 0; n -= 2) {
        c = 1 + x * c * (1.0 / (n * (n - 1)));
        s = 1 + x * s * (1.0 / (n * (n + 1)));
    }
    return {c, s * kh, q2 * s * kh};
}

// For any decaying wave, and up to two oscillations.
template <class F> SG_FN Crossing<F> cross_thick(F q2, F kh) {
    const auto opaque = q2 * kh * kh > OPAQUE * OPAQUE;
    if (any(opaque)) kh = opaque ? OPAQUE / root(q2) : kh;
    Crossing<F> wave = cross_thin(q2, kh * 0.125f);
    for (int doubling = 0; doubling < 3; ++doubling) {
        const F twice = wave.c + wave.c;
        wave = {1.0f + 2.0f * wave.s * wave.q2s, twice * wave.s, twice * wave.q2s};
    }
    return wave;
}

// For |x| up to a million.
template <class F> SG_FN F nearest_whole(F x) {
    constexpr float SHIFT = sizeof(F) == 8 ? 6755399441055744.0f : 12582912.0f;
    return (x + SHIFT) - SHIFT;
}

// Take whole half-cycles out of an oscillating wave's `kh`, each of which only turns its sign.
template <class F> SG_FN F remove_half_cycles(F q2, F& kh, float multiple) {
    const F half_cycle = 3.14159265f / root(greater(-q2, splat<F>(1e-20f)));
    const F removed = multiple * nearest_whole(kh / (multiple * half_cycle));
    kh -= removed * half_cycle;
    return removed;
}

// For any number of oscillations.
template <class F> SG_FN Crossing<F> cross_long(F q2, F kh) {
    if (any(q2 * kh * kh < -4 * PI_SQUARED)) remove_half_cycles(q2, kh, 2);
    return cross_thick(q2, kh);
}

// Five minors of the P and S potentials; see docs/forward.md.
template <class F> struct Minors {
    F a, b, e, f, w;

    SG_FN F displacement() const { return (a - w) - (w + f); }

    SG_FN void cross_interface(F ratio, F d) {
        const F n = displacement(), scaled = ratio * (a - w), u = scaled + d * n;
        a = ratio * ratio * a + d * (scaled + u);
        w = a - u;
        f = (u - n) - w;
        b *= ratio;
        e *= ratio;
    }
    SG_FN void cross_layer(Crossing<F> p, Crossing<F> s) {
        const F a1 = p.c * a - p.s * e, b1 = p.c * b - p.s * f;
        const F e1 = p.c * e - p.q2s * a, f1 = p.c * f - p.q2s * b;
        a = s.c * a1 - s.s * b1;
        b = s.c * b1 - s.q2s * a1;
        e = s.c * e1 - s.s * f1;
        f = s.c * f1 - s.q2s * e1;
    }
    SG_FN F rescale() {
        const F scale =
            inverse_power_of_two(magnitude(a) + magnitude(b) + magnitude(e) + magnitude(f));
        a *= scale, b *= scale, e *= scale, f *= scale, w *= scale;
        return scale;
    }
};

// Cross a layer whose S phase is at most pi, and say in which lanes no pole was passed.
template <class F> SG_FN Mask<F> cross_with_care(Minors<F>& m, F r2, F s2, F kh) {
    const Crossing<F> p = cross_thick(r2, kh), s = cross_thick(s2, kh);
    // Two poles leave the displacement minor's sign alone. They show as a negative diagonal in the
    // sum of the stiffness from below and that of this layer clamped at its top.
    const F clamped_n = 2.0f + p.s * s.s + p.q2s * s.q2s - 2.0f * p.c * s.c;
    const F clamped_b = p.s * s.c - p.c * s.q2s;
    const auto two_poles = (clamped_n > 1e-4f * magnitude(p.c * s.c)) &
                           (clamped_b * m.displacement() < m.b * clamped_n);
    m.cross_layer(p, s);
    m.rescale();
    return (m.displacement() > 0.0f) & !two_poles;
}

template <class F> SG_FN Mask<F> cross_any_layer(Minors<F>& m, F r2, F s2, F kh) {
    // A layer with an S phase over 2 pi holds a slower mode even when clamped on both sides.
    const F phase2 = -s2 * kh * kh;
    const auto holds_mode = phase2 > 4 * PI_SQUARED, halved = phase2 > PI_SQUARED;
    kh = holds_mode ? F{} : halved ? 0.5f * kh : kh;
    Mask<F> clear = cross_with_care(m, r2, s2, kh) & !holds_mode;
    if (any(halved)) clear = clear & cross_with_care(m, r2, s2, halved ? kh : F{});
    return clear;
}

// Water lessens the surface's stiffness against vertical motion alone.
template <class F> struct WaterLoad {
    F load;
    Mask<F> clear;  // of the water's own resonance
};

template <class F, class L> SG_FN WaterLoad<F> water_load(const L& layers, F k, F c2) {
    const Water<F>& water = layers.water;
    const F r2 = 1.0f - c2 / (water.vp * water.vp), kh = k * water.thickness;
    const auto resonates = r2 * kh * kh < -PI_SQUARED / 4;
    const Crossing<F> p = cross_thick(r2, resonates ? F{} : kh);
    const Mask<F> clear = (p.c > 0.0f) & !resonates;
    return {water.density * p.s / (layers(0, DENSITY) * p.c), clear};
}

// The same past any number of the water's resonances, as overtones need.
template <class F> struct WaterColumn {
    F load, resonances;
    F displacement;  // of the floor; it vanishes where `load` has a pole
};

template <class F, class L> SG_FN WaterColumn<F> water_column(const L& layers, F k, F c2) {
    const Water<F>& water = layers.water;
    const F r2 = 1.0f - c2 / (water.vp * water.vp);
    F kh = k * water.thickness;
    const F removed = remove_half_cycles(r2, kh, 1);
    const Crossing<F> p = cross_thick(r2, kh);
    // Rounding may leave the phase just past a quarter cycle, on the pole's other side.
    const F overshoot = p.c < 0.0f ? (kh > 0.0f ? splat<F>(1) : splat<F>(-1)) : F{};
    return {water.density * p.s / (layers(0, DENSITY) * p.c), removed + overshoot,
            lesser(p.c, splat<F>(1))};
}

template <class F, class L>
SG_FN Trial<F> rayleigh_trial(const L& layers, int bottom, float omega, F c) {
    const F c2 = c * c, slowness = 1.0f / c, slowness2 = slowness * slowness, k = omega * slowness;
    const F r = root(greater(1.0f - c2 * layers(bottom, P_SLOWNESS2), F{}));
    const F s = root(greater(1.0f - c2 * layers(bottom, S_SLOWNESS2), F{}));
    Minors<F> m{splat<F>(1), -s, -r, r * s, F{}};
    Mask<F> clear = every_lane<F>(true);
    for (int layer = bottom - 1; layer >= 0; --layer) {
        const F kh = k * layers(layer, THICKNESS), kh2 = kh * kh, n = m.displacement();
        const F r2 = 1.0f - c2 * layers(layer, P_SLOWNESS2),
                s2 = 1.0f - c2 * layers(layer, S_SLOWNESS2);
        // Positive where the layer is thick, the minors near the end of their range, or a pole
        // near.
        const F thick = larger(r2 * kh2 - 4.0f, -1.0f - s2 * kh2);
        const F unsafe = larger(larger(n - 1e10f, 1e-10f - n), lesser(m.b, m.e));
        if (any(larger(thick, unsafe) > 0.0f)) {
            clear = clear & (n > 0.0f);
            m.rescale();
            m.cross_interface(layers(layer, DENSITY_RATIO), layers(layer, SHEAR_STEP) * slowness2);
            clear = clear & cross_any_layer(m, r2, s2, kh);
        } else {
            m.cross_interface(layers(layer, DENSITY_RATIO), layers(layer, SHEAR_STEP) * slowness2);
            m.cross_layer(cross_thin(r2, kh), cross_thin(s2, kh));
        }
    }
    const F n = m.displacement(), scale = 1.0f / n;
    const F g = 2.0f * slowness2 / layers(0, S_SLOWNESS2), u = (m.a - m.w) * scale;
    // The surface stiffness's diagonal, and minus its determinant.
    const F xx = -m.e * scale;
    F zz = -m.b * scale, value = g * (g - 2.0f * u) + m.a * scale;
    if (any(layers.water.thickness > 0.0f)) {
        const WaterLoad<F> water = water_load(layers, k, c2);
        zz -= water.load, value += water.load * xx;
        clear = clear & water.clear;
    }
    // The determinant vanishes again at the first overtone, but there the trace is negative.
    clear = clear & (n > 0.0f) & (xx + zz > 0.0f);
    return {value, clear};
}

template <class F, class L>
SG_FN Trial<F> love_trial(const L& layers, int bottom, float omega, F c) {
    const F c2 = c * c, k = omega / c;
    // `stress` is traction over k and the density of the layer that it is in.
    F motion = splat<F>(1);
    F stress =
        root(greater(1.0f - c2 * layers(bottom, S_SLOWNESS2), F{})) / layers(bottom, S_SLOWNESS2);
    Mask<F> clear = every_lane<F>(true);
    for (int layer = bottom - 1; layer >= 0; --layer) {
        const F slowness2 = layers(layer, S_SLOWNESS2), s2 = 1.0f - c2 * slowness2;
        const F kh = k * layers(layer, THICKNESS), x = s2 * kh * kh;
        const auto holds_node = x < -PI_SQUARED;
        const Crossing<F> s =
            any(magnitude(x) > 4.0f) ? cross_thick(s2, holds_node ? F{} : kh) : cross_thin(s2, kh);
        const F strain = stress * layers(layer, DENSITY_RATIO) * slowness2;
        stress = (s.q2s * motion + s.c * strain) / slowness2;
        motion = s.c * motion + s.s * strain;
        clear = clear & (motion > 0.0f) & !holds_node;
        const F scale = inverse_power_of_two(magnitude(motion) + magnitude(stress));
        motion *= scale, stress *= scale;
    }
    return {-stress / (motion * c2), clear};
}

template <Wave WAVE, class F, class L>
SG_FN Trial<F> try_velocity(const L& layers, int bottom, float omega, F c) {
    return WAVE == LOVE ? love_trial(layers, bottom, omega, c)
                        : rayleigh_trial(layers, bottom, omega, c);
}

SG_END
