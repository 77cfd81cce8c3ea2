// Radial over vertical motion at the free surface of a layered Earth under a plane P or S wave.
//
// By reciprocity that ratio is the ratio of the surface tractions of another solution: the one
// that is only a downgoing wave of the other kind in the half-space. So one vector goes up through
// the layers, not a matrix. Frequencies are evenly spaced, and their phase factors come from a
// recurrence.
#pragma once
#include "layers.hpp"

SG_BEGIN

template <class F> struct Phasor {
    F re, im;

    SG_FN Phasor operator+(Phasor o) const { return {re + o.re, im + o.im}; }
    SG_FN Phasor operator-(Phasor o) const { return {re - o.re, im - o.im}; }
    SG_FN Phasor operator*(F x) const { return {re * x, im * x}; }
    SG_FN Phasor operator*(Phasor o) const {
        return {re * o.re - im * o.im, re * o.im + im * o.re};
    }
};

// exp(-decay - i angle)
template <class F> SG_FN Phasor<F> delayed(F angle, F decay) {
    const F turns = angle * 0.15915494f;
    const F whole = to_float(to_bits(turns + 12582912.0f) - 0x4b400000u);  // 1.5 * 2^23 rounds
    const F x = (turns - whole) * 1.57079633f, v = x * x;                  // a quarter of the angle
    Phasor<F> z{
        1.0f - v * (0.5f - v * (1.0f / 24 - v * (1.0f / 720 - v * (1.0f / 40320)))),
        -x * (1.0f - v * (1.0f / 6 - v * (1.0f / 120 - v * (1.0f / 5040 - v * (1.0f / 362880)))))};
    z = z * z;
    return z * z * exponential(-decay);
}

// Angular frequencies (first + k) step - i damping, for k below `count`.
struct FrequencyRun {
    int first, count;
    float step, damping;
};

// The incident wave, and the angle from the vertical through which Z and R are turned into L and Q.
template <class F> struct Ray {
    F slowness, sine, cosine;
    bool is_s;

    SG_FN static Ray of(F slowness, F sine, bool is_s) {
        return {slowness, sine, root(1.0f - sine * sine), is_s};
    }
};

// The longest run: its rows stay in the first-level cache, and its recurrence stays accurate.
constexpr int RUN_LENGTH = 48;
enum MotionField { U_X, U_Z, T_XZ, T_ZZ, MOTION_FIELDS };
constexpr int RUN_ROWS = 2 * MOTION_FIELDS * RUN_LENGTH;

// Displacement and traction at each frequency of a run, in RUN_ROWS rows of working memory.
template <class F> struct Motion {
    Scratch<F> rows;

    SG_FN Phasor<F> get(int k, MotionField field) const {
        return {rows[2 * (k * MOTION_FIELDS + field)], rows[2 * (k * MOTION_FIELDS + field) + 1]};
    }
    SG_FN void set(int k, MotionField field, Phasor<F> z) const {
        rows[2 * (k * MOTION_FIELDS + field)] = z.re;
        rows[2 * (k * MOTION_FIELDS + field) + 1] = z.im;
    }
    // Q/L of a P wave. Of an S wave, -L/Q reversed in time, which conjugates its spectrum.
    SG_FN Phasor<F> receiver_function(int k, Ray<F> ray) const {
        const Phasor<F> up = get(k, T_XZ), towards = get(k, T_ZZ);
        const Phasor<F> l = up * ray.cosine - towards * ray.sine;
        const Phasor<F> minus_q = towards * ray.cosine + up * ray.sine;
        if (ray.is_s)
            return Phasor<F>{l.re, -l.im} * minus_q *
                   (1.0f / (minus_q.re * minus_q.re + minus_q.im * minus_q.im));
        return minus_q * Phasor<F>{-l.re, l.im} * (1.0f / (l.re * l.re + l.im * l.im));
    }
};

// A P wave that would turn in a layer is taken to graze it.
template <class F> SG_FN F vertical_slowness(F velocity, F slowness) {
    return root(greater(1.0f / (velocity * velocity) - slowness * slowness, splat<F>(1e-6f)));
}

// `layers` is anything that gives `layers(layer, FIELD)`.
template <class F, class L>
SG_FN void rise_through(const L& layers, int layer, F p, FrequencyRun run, Motion<F> motion) {
    const F vp = layers(layer, VP), vs = layers(layer, VS), density = layers(layer, DENSITY);
    const F xi = vertical_slowness(vp, p), eta = vertical_slowness(vs, p),
            h = layers(layer, THICKNESS);
    const F m = 2.0f * density * vs * vs * p, over_density = 1.0f / density;
    const F over_xi = 1.0f / xi, over_eta = 1.0f / eta;
    // Delays are counted from the downgoing S wave's, so no factor grows. Q damps and does not
    // disperse.
    const F p_loss = 0.5f * h * layers(layer, P_LOSS) * over_xi / (vp * vp);
    const F s_loss = 0.5f * h * layers(layer, S_LOSS) * over_eta / (vs * vs);
    const F down_s = h * (eta - xi), up_s = h * (eta + xi);
    const float omega = run.first * run.step;
    // The halves are those of splitting a sum and a difference into two waves.
    Phasor<F> down =
        delayed(omega * down_s, run.damping * down_s + omega * (s_loss - p_loss)) * splat<F>(0.5f);
    Phasor<F> up =
        delayed(omega * up_s, run.damping * up_s + omega * (s_loss + p_loss)) * splat<F>(0.5f);
    const Phasor<F> down_step = delayed(run.step * down_s, run.step * (s_loss - p_loss));
    const Phasor<F> up_step = delayed(run.step * up_s, run.step * (s_loss + p_loss));
    for (int k = 0; k < run.count; ++k) {
        Phasor<F> ux = motion.get(k, U_X), uz = motion.get(k, U_Z);
        Phasor<F> p_sum = (motion.get(k, T_ZZ) + ux * m) * over_density;
        Phasor<F> s_sum = (motion.get(k, T_XZ) - uz * m) * over_density;
        const Phasor<F> p_difference = (uz + s_sum * p) * over_xi, s_difference = ux - p_sum * p;
        const Phasor<F> p_down = (p_sum + p_difference) * down, p_up = (p_sum - p_difference) * up;
        const Phasor<F> twice = down * up;
        const Phasor<F> s_change =
            (s_sum - s_difference * over_eta) * Phasor<F>{2.0f * twice.re - 0.5f, 2.0f * twice.im};
        p_sum = p_down + p_up;
        s_sum = s_sum + s_change;
        ux = s_difference - s_change * eta + p_sum * p;
        uz = (p_down - p_up) * xi - s_sum * p;
        motion.set(k, U_X, ux);
        motion.set(k, U_Z, uz);
        motion.set(k, T_XZ, s_sum * density + uz * m);
        motion.set(k, T_ZZ, p_sum * density - ux * m);
        down = down * down_step;
        up = up * up_step;
    }
}

// Leaves `motion` at the surface. Layer `bottom` stands for the half-space; water is not seen.
template <class F, class L>
SG_FN void rise_to_surface(const L& layers, int bottom, Ray<F> ray, FrequencyRun run,
                           Motion<F> motion) {
    const F p = ray.slowness, vs = layers(bottom, VS), density = layers(bottom, DENSITY);
    const F down = vertical_slowness(ray.is_s ? layers(bottom, VP) : vs, p);
    const F m = 2.0f * density * vs * vs * p;
    for (int k = 0; k < run.count; ++k) {
        motion.set(k, U_X, {ray.is_s ? p : down, F{}});
        motion.set(k, U_Z, {ray.is_s ? down : -p, F{}});
        motion.set(k, T_XZ, {ray.is_s ? m * down : density - m * p, F{}});
        motion.set(k, T_ZZ, {ray.is_s ? density - m * p : -m * down, F{}});
    }
    if (ray.is_s) run.damping = -run.damping;  // it is given for reversed time
    for (int layer = bottom - 1; layer >= 0; --layer) rise_through(layers, layer, p, run, motion);
}

SG_END
