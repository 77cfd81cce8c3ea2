// The misfit of one mode's phase velocity, group velocity and Z/H, on the tables of
// inversion/mcmc/curve_terms.py.
#pragma once
#include "layering.hpp"
#include "roots.hpp"

SG_BEGIN

enum Observable { PHASE, GROUP, ZH_ANGLE, OBSERVABLES };
// A kind of data adds GAUSSIAN_WEIGHT chi^2 + STUDENT_WEIGHT ln(1 + chi^2 / 2) to the misfit. The
// second form is what integrating out an unknown noise scale leaves. A chi^2 past TOLERATED_CHI2
// has its errors scaled up.
enum CurveField {
    CURVE_WAVE,
    CURVE_MODE,
    PERIODS,
    MIDDLE_DISPERSION,
    GAUSSIAN_WEIGHT,
    STUDENT_WEIGHT = GAUSSIAN_WEIGHT + OBSERVABLES,
    TOLERATED_CHI2 = STUDENT_WEIGHT + OBSERVABLES,
    CURVE_FIELDS = TOLERATED_CHI2 + OBSERVABLES
};
// The rows of a curve's table, which has a slot for each period. Periods rise.
enum SlotField {
    OMEGA,
    DISPERSION,
    TOLERANCE,
    // Of a model that fits: others differ from it smoothly, which gives each search a close start.
    USUAL_PHASE,
    USUAL_DERIVATIVE,
    OBSERVED,
    INVERSE_SIGMA = OBSERVED + OBSERVABLES,  // zero where there is no datum
    // An error's correlation with that of the datum before it, and that datum's slot.
    CORRELATION = INVERSE_SIGMA + OBSERVABLES,
    PREVIOUS = CORRELATION + OBSERVABLES,
    SLOT_FIELDS = PREVIOUS + OBSERVABLES
};

// Errors are at least as stated. Where `size` values fit worse, they are scaled up to match.
template <class F> SG_FN F with_open_scale(F chi2, float size) {
    const F ratio = chi2 * (1.0f / size);
    return (ratio > 1.0f) & (ratio < 1e30f) ? size * (1.0f + logarithm(ratio)) : chi2;
}

// d ln(c) / d ln(omega) from one more trial, a little way along the expected curve.
template <Wave WAVE, class F>
SG_FN F quick_derivative(const ChainLayers<F>& layers, Frequency frequency, const Mode<F>& mode,
                         F expected) {
    constexpr float SHIFT = 0.002f;
    const F c = mode.last_velocity;
    const Trial<F> trial = try_velocity<WAVE>(layers, mode.bottom, frequency.select(layers, SHIFT),
                                              c * (1.0f + SHIFT * expected));
    const F correction = (mode.last_value - trial.value) / (mode.slope * c * SHIFT);
    // The slope is a secant's, so a large correction would carry its error.
    const auto sound = trial.usable & (mode.slope * c < 1e3f) & (magnitude(correction) < 0.3f);
    const F quick = expected + correction;
    if (!any((mode.velocity > 0.0f) & !sound)) return quick;
    return sound ? quick : log_derivative<WAVE>(layers, frequency, mode, expected);
}

template <class F> struct CurveMisfit {
    const float* curve;  // CURVE_FIELDS
    const float* table;  // (SLOT_FIELDS, slots)
    int slots;
    F* residuals;      // (OBSERVABLES, slots)
    F* first_slopes;   // (slots): of the secular function, for the model that is predicted
    float* predicted;  // (OBSERVABLES, slots) of the first lane, or null
    int predicted_stride;

    SG_FN float slot(int field, int index) const { return table[field * slots + index]; }

    SG_FN void store(int index, const F* values) const {
        for (int kind = 0; kind < OBSERVABLES; ++kind) {
            residuals[kind * slots + index] =
                (values[kind] - slot(OBSERVED + kind, index)) * slot(INVERSE_SIGMA + kind, index);
            if (predicted)
                scatter(predicted + kind * slots + index, predicted_stride, LaneTraits<F>::width,
                        values[kind]);
        }
    }

    template <Wave WAVE, bool OVERTONE> SG_FN void predict(const ChainLayers<F>& layers) const {
        const int order = int(curve[CURVE_MODE]);
        F phase_ratio = splat<F>(1), derivative_offset{},
          slope = splat<F>(USUAL_SLOPE / slot(USUAL_PHASE, 0));
        SG_EACH(index, int(curve[PERIODS])) {
            const Frequency frequency{slot(OMEGA, index), slot(DISPERSION, index), true};
            const float usual = slot(USUAL_PHASE, index),
                        usual_derivative = slot(USUAL_DERIVATIVE, index);
            const float omega = frequency.select(layers, 0);
            // A warp's thread has no period before its own to learn from. The slope of the launch's
            // first model saves it one trial in three.
            constexpr bool REMEMBERS = chain_threads() > 1 && !OVERTONE;
            if (REMEMBERS && !predicted) slope = first_slopes[index];
            const Mode<F> mode =
                OVERTONE ? find_overtone<WAVE>(layers, order, omega, phase_ratio * usual, slope)
                         : find_mode<WAVE>(layers, omega, phase_ratio * usual, slope,
                                           slot(TOLERANCE, index));
            const auto exists = mode.velocity > 0.0f;
            phase_ratio = exists ? mode.velocity / usual : phase_ratio;
            slope = OVERTONE ? mode.slope : usable_slope(mode);
            if (REMEMBERS && predicted) first_slopes[index] = slope;
            F values[OBSERVABLES] = {mode.velocity, not_a_number<F>(), not_a_number<F>()};
            if (WAVE == RAYLEIGH && slot(INVERSE_SIGMA + ZH_ANGLE, index) > 0) {
                // As an angle, Z/H passes smoothly through its poles.
                const SurfaceMotion<F> motion =
                    surface_motion(layers, mode.bottom, frequency.omega, mode.velocity);
                values[ZH_ANGLE] =
                    exists ? quadrant_angle(motion.vertical, motion.horizontal) : mode.velocity;
            }
            if (slot(INVERSE_SIGMA + GROUP, index) > 0) {
                const F expected = usual_derivative + derivative_offset;
                const F derivative =
                    OVERTONE ? log_derivative<WAVE, true>(layers, frequency, mode, expected, order)
                             : quick_derivative<WAVE>(layers, frequency, mode, expected);
                values[GROUP] = mode.velocity / (1.0f - derivative);
                derivative_offset =
                    exists ? clamp(derivative - usual_derivative, -0.5f, 0.5f) : F{};
            }
            if (OVERTONE) {
                // Below its cut-off an overtone is given the velocity that it ends with, the
                // half-space's. The misfit then leads to models that have it.
                const F last = 1.0f / root(layers(layers.count - 1, S_SLOWNESS2));
                values[PHASE] = exists ? values[PHASE] : last,
                values[GROUP] = exists ? values[GROUP] : last;
            }
            store(index, values);
        }
        sync_chain();
    }

    // -2 ln(likelihood), of layers that were built for this curve's wave.
    SG_FN F of(const ChainLayers<F>& layers) const {
        const bool is_love = curve[CURVE_WAVE] == float(LOVE);
        if (curve[CURVE_MODE] == 0)
            is_love ? predict<LOVE, false>(layers) : predict<RAYLEIGH, false>(layers);
        else
            is_love ? predict<LOVE, true>(layers) : predict<RAYLEIGH, true>(layers);
        F total{};
        for (int kind = 0; kind < OBSERVABLES; ++kind) {
            const F* own = residuals + kind * slots;
            F chi2{};
            SG_EACH(index, int(curve[PERIODS])) {
                if (slot(INVERSE_SIGMA + kind, index) == 0) continue;
                const float carried = slot(CORRELATION + kind, index);
                const F fresh = own[index] - carried * own[int(slot(PREVIOUS + kind, index))];
                chi2 += fresh * fresh * (1 / (1 - carried * carried));
            }
            chi2 = sum_over_chain(chi2);
            total +=
                curve[GAUSSIAN_WEIGHT + kind] * with_open_scale(chi2, curve[TOLERATED_CHI2 + kind]);
            total += curve[STUDENT_WEIGHT + kind] * logarithm(1.0f + 0.5f * chi2);
        }
        sync_chain();
        return total;
    }
};

SG_END
