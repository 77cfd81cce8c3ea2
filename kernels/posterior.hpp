// The likelihood of a site's surface-wave curves and receiver functions, and the kernel that
// samples it.
#pragma once
#include "layering.hpp"
#include "receiver_misfit.hpp"
#include "roots.hpp"
#include "sampler.hpp"

SG_BEGIN

// inversion/mcmc/posterior.py fills the tables that these index.
enum Shape {
    PARAMETERS,
    LAYER_COUNT,
    CONSTRAINTS,
    LOSS_STEPS,
    SPHERICAL,
    SLOTS,
    SCRATCH_ROWS,
    RECEIVER_WIDTH
};
enum Observable { PHASE, GROUP, ZH_ANGLE, OBSERVABLES };
// One period of one wave. Periods rise, and an OMEGA of zero ends them.
enum SlotField {
    OMEGA,
    DISPERSION,
    TOLERANCE,
    // Of a model that fits: others differ from it smoothly, which gives each search a close start.
    USUAL_PHASE,
    USUAL_DERIVATIVE,
    OBSERVED,
    INVERSE_SIGMA = OBSERVED + OBSERVABLES,  // zero where there is no datum
    SLOT_FIELDS = INVERSE_SIGMA + OBSERVABLES
};
// A kind of data adds GAUSSIAN_WEIGHT chi^2 + STUDENT_WEIGHT ln(1 + chi^2 / 2) to the misfit. The
// second form is what integrating out an unknown noise scale leaves. A chi^2 past TOLERATED_CHI2
// has its errors scaled up.
enum WeightField { GAUSSIAN_WEIGHT, STUDENT_WEIGHT, TOLERATED_CHI2, WEIGHT_FIELDS };

// d ln(c) / d ln(omega) from one more trial, a little way along the expected curve.
template <Wave WAVE, class F>
SG_FN F quick_derivative(const Layers<F>& layers, Frequency frequency, const Mode<F>& mode,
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

template <class F> struct SitePosterior {
    Layering<F> layering;
    Layers<F> layers;
    bool spherical;
    int slots;
    const float* data;       // (wave, slots, SLOT_FIELDS)
    const float* weights;    // (wave, OBSERVABLES, WEIGHT_FIELDS)
    const float* receivers;  // see receiver_misfit.hpp
    float* predicted;        // (chain, wave, slots, OBSERVABLES), from this block's first chain

    SG_FN Mask<F> allows(Scratch<F> unit) const {
        layering.scale(unit);
        return layering.meets_constraints();
    }

    template <Wave WAVE> SG_FN F misfit(bool keep) {
        const float* slot = data + WAVE * slots * SLOT_FIELDS;
        if (slot[OMEGA] == 0) return F{};
        layering.build(layers);
        if (spherical) flatten(layers, WAVE);
        if (WAVE == LOVE) layering.apply_anisotropy(layers);
        tune(layers, 0);

        F chi2[OBSERVABLES] = {}, phase_ratio = splat<F>(1), derivative_offset{};
        F slope = splat<F>(USUAL_SLOPE / slot[USUAL_PHASE]);
        for (int index = 0; index < slots && slot[OMEGA] > 0; ++index, slot += SLOT_FIELDS) {
            const Frequency frequency{slot[OMEGA], slot[DISPERSION], layering.loss_steps > 0};
            const Mode<F> mode =
                find_mode<WAVE>(layers, frequency.select(layers, 0),
                                phase_ratio * slot[USUAL_PHASE], slope, slot[TOLERANCE]);
            const auto exists = mode.velocity > 0.0f;
            phase_ratio = exists ? mode.velocity / slot[USUAL_PHASE] : phase_ratio;
            slope = usable_slope(mode);
            F values[OBSERVABLES] = {mode.velocity, not_a_number<F>(), not_a_number<F>()};
            if (WAVE == RAYLEIGH && slot[INVERSE_SIGMA + ZH_ANGLE] > 0) {
                // As an angle, Z/H passes smoothly through its poles.
                const SurfaceMotion<F> motion =
                    surface_motion(layers, mode.bottom, frequency.omega, mode.velocity);
                values[ZH_ANGLE] =
                    exists ? quadrant_angle(motion.vertical, motion.horizontal) : mode.velocity;
            }
            if (slot[INVERSE_SIGMA + GROUP] > 0) {
                const F derivative = quick_derivative<WAVE>(
                    layers, frequency, mode, slot[USUAL_DERIVATIVE] + derivative_offset);
                values[GROUP] = mode.velocity / (1.0f - derivative);
                derivative_offset =
                    exists ? clamp(derivative - slot[USUAL_DERIVATIVE], -0.5f, 0.5f) : F{};
            }
            for (int kind = 0; kind < OBSERVABLES; ++kind) {
                const F residual =
                    (values[kind] - slot[OBSERVED + kind]) * slot[INVERSE_SIGMA + kind];
                if (slot[INVERSE_SIGMA + kind] > 0) chi2[kind] += residual * residual;
                if (keep)
                    scatter(predicted + (WAVE * slots + index) * OBSERVABLES + kind,
                            2 * slots * OBSERVABLES, LaneTraits<F>::width, values[kind]);
            }
        }
        F total{};
        for (int kind = 0; kind < OBSERVABLES; ++kind) {
            const float* weight = weights + (WAVE * OBSERVABLES + kind) * WEIGHT_FIELDS;
            total += weight[GAUSSIAN_WEIGHT] * with_open_scale(chi2[kind], weight[TOLERATED_CHI2]);
            total += weight[STUDENT_WEIGHT] * logarithm(1.0f + 0.5f * chi2[kind]);
        }
        return total;
    }

    SG_FN F log_likelihood(Scratch<F> unit, bool keep) {
        layering.scale(unit);
        F total = -0.5f * (misfit<RAYLEIGH>(keep) + misfit<LOVE>(keep));
        if (receivers[STACKS] > 0) {
            layering.build(layers);
            total -= 0.5f * receiver_misfit(layers, layering.values, receivers,
                                            layers.rows.from(layers.count * LAYER_FIELDS));
        }
        return total > IMPOSSIBLE ? total
                                  : splat<F>(IMPOSSIBLE);  // NaN, where a root is missing, too
    }
};

#define SG_POSTERIOR_PARAMETERS                                                               \
    const int *shape, const float *affine, const float *laws, const float *losses,            \
        const float *bounds, const float *data, const float *weights, const float *receivers, \
        float *predicted, float *scratch
#define SG_POSTERIOR_ARGUMENTS \
    shape, affine, laws, losses, bounds, data, weights, receivers, predicted, scratch

template <class F>
SG_FN void sample_profiles(Index item, Index count, SG_POPULATION_PARAMETERS,
                           SG_POSTERIOR_PARAMETERS) {
    const Index site = item / chains;
    const int parameters = shape[PARAMETERS], slots = shape[SLOTS];
    const auto rows = Scratch<F>::of_item(scratch, item, shape[SCRATCH_ROWS]);
    const auto values = rows.from(SAMPLER_ROWS * dims);
    SitePosterior<F> target{
        {dims, parameters, shape[LAYER_COUNT], shape[CONSTRAINTS], shape[LOSS_STEPS], affine, laws,
         losses, bounds + site * 2 * parameters, values},
        {values.from(parameters), shape[LAYER_COUNT], {}},
        shape[SPHERICAL] != 0,
        slots,
        data + site * 2 * slots * SLOT_FIELDS,
        weights + site * 2 * OBSERVABLES * WEIGHT_FIELDS,
        receivers + site * shape[RECEIVER_WIDTH],
        predicted + item * 2 * slots * OBSERVABLES};
    advance_chains(item, count, Population{SG_POPULATION_ARGUMENTS}, rows, target);
}

SG_END
