// The surface motion of a Rayleigh mode.
//
// By reciprocity it is perpendicular to the surface traction of any solution that decays with
// depth. Carrying one such solution upward has no cancellation, whereas the minors lose the motion
// of a mode that is trapped under a fast layer.
#pragma once
#include "secular.hpp"

SG_BEGIN

// Amplitudes on a common, arbitrary scale. Under water they are the sea floor's.
template <class F> struct SurfaceMotion { F vertical, horizontal; };

template <class F, class L>
SG_FN SurfaceMotion<F> surface_motion(const L& layers, int bottom, float omega, F c) {
    const F c2 = c * c, slowness2 = 1.0f / c2, k = omega / c;
    // The P and S potentials, and their depth derivatives over k.
    F p = splat<F>(1), dp = -root(greater(1.0f - c2 * layers(bottom, P_SLOWNESS2), F{})), s{}, ds{};
    for (int layer = bottom - 1; layer >= 0; --layer) {
        const F ratio = layers(layer, DENSITY_RATIO), d = layers(layer, SHEAR_STEP) * slowness2;
        const F along = p - ds, down = s - dp;
        p = ratio * p + d * along, ds = p - along;
        s = ratio * s + d * down, dp = s - down;

        const F kh = k * layers(layer, THICKNESS), kh2 = kh * kh;
        const F r2 = 1.0f - c2 * layers(layer, P_SLOWNESS2);
        const F s2 = 1.0f - c2 * layers(layer, S_SLOWNESS2);
        Crossing<F> p_wave, s_wave;
        if (any(greater(r2, -s2) * kh2 > 4.0f)) {
            p_wave = cross_long(r2, kh), s_wave = cross_long(s2, kh);
            // Restore the two waves' relative growth past the cap of `cross_thick`.
            const F cap = splat<F>(OPAQUE * OPAQUE);
            const F lag = exponential(root(greater(s2 * kh2, cap)) - root(greater(r2 * kh2, cap)));
            s *= lag, ds *= lag;
        } else {
            p_wave = cross_thin(r2, kh), s_wave = cross_thin(s2, kh);
        }
        const F scale =
            inverse_power_of_two(magnitude(p) + magnitude(dp) + magnitude(s) + magnitude(ds));
        const F p_top = p_wave.c * p - p_wave.s * dp, s_top = s_wave.c * s - s_wave.s * ds;
        dp = scale * (p_wave.c * dp - p_wave.q2s * p), p = scale * p_top;
        ds = scale * (s_wave.c * ds - s_wave.q2s * s), s = scale * s_top;
    }
    const F g = 2.0f * slowness2 / layers(0, S_SLOWNESS2);
    F normal = g * (p - ds) - p;
    if (any(layers.water.thickness > 0.0f)) normal -= water_column(layers, k, c2).load * (s - dp);
    return {magnitude(g * (s - dp) - s), magnitude(normal)};
}

SG_END
