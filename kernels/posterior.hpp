// The likelihood of a site's surface-wave curves and receiver functions, and the kernel that
// samples it. inversion/mcmc/posterior.py gathers the tables.
#pragma once
#include "curve_misfit.hpp"
#include "receiver_misfit.hpp"
#include "sampler.hpp"

SG_BEGIN

constexpr int KEPT_COLUMNS = S_LOSS + 1;  // of a layer that is kept: THICKNESS to S_LOSS

template <class F> struct SitePosterior {
    Layering<F> layering;
    ChainLayers<F> layers;
    int curve_count, slots;
    const float* curves;     // (curve, CURVE_FIELDS), those of one wave together
    const float* periods;    // (curve, SLOT_FIELDS, slots)
    const float* receivers;  // see receiver_misfit.hpp
    F *first_slopes, *work;
    // These two begin at this block's first chain.
    float* predicted;    // (chain, curve, OBSERVABLES, slots)
    float* kept_layers;  // (chain, layer, KEPT_COLUMNS), or null

    SG_FN Mask<F> allows(const F* state) const {
        layering.scale(state);
        return layering.meets_constraints(state);
    }

    SG_FN F curves_misfit(bool keep) {
        F total{};
        for (int index = 0; index < curve_count; ++index) {
            const float* curve = curves + index * CURVE_FIELDS;
            if (curve[PERIODS] == 0) continue;
            layering.build(layers, Wave(int(curve[CURVE_WAVE])), curve[MIDDLE_DISPERSION]);
            total += CurveMisfit<F>{curve,
                                    periods + index * SLOT_FIELDS * slots,
                                    slots,
                                    work,
                                    first_slopes + index * slots,
                                    keep ? predicted + index * OBSERVABLES * slots : nullptr,
                                    curve_count * OBSERVABLES * slots}
                         .of(layers);
        }
        return total;
    }

    SG_FN void keep_layers() const {
        const int size = layers.count * KEPT_COLUMNS;
        SG_EACH(at, size)
        scatter(kept_layers + at, size, LaneTraits<F>::width,
                layers.at(at / KEPT_COLUMNS, at % KEPT_COLUMNS));
        sync_chain();
    }

    SG_FN F log_likelihood(const F* state, bool keep) {
        const Mask<F> within = layering.shape(state);
        if (!keep && !any(within)) return splat<F>(IMPOSSIBLE);
        F misfit = curves_misfit(keep);
        const bool has_receivers = receivers[STACKS] > 0, keeps_layers = keep && kept_layers;
        if (has_receivers)
            layering.build_sharp(state, layers);
        else if (keeps_layers)
            layering.build_plain(layers);
        if (keeps_layers) keep_layers();
        if (has_receivers) misfit += receiver_misfit(layers, layering.values, receivers, work);
        const F total = -0.5f * misfit;  // NaN where a root is missing
        return within & (total > IMPOSSIBLE) ? total : splat<F>(IMPOSSIBLE);
    }
};

#define SG_POSTERIOR_PARAMETERS                                                           \
    const int *model, const float *layer_table, const float *affine, const float *losses, \
        const float *rough, const float *bounds, int bounds_length, const float *curves,  \
        int curve_count, const float *periods, int slots, const float *receivers,         \
        int receivers_length, float *predicted, float *kept_layers, int keeps_layers,     \
        float *scratch, int shared_floats
#define SG_POSTERIOR_ARGUMENTS                                                             \
    model, layer_table, affine, losses, rough, bounds, bounds_length, curves, curve_count, \
        periods, slots, receivers, receivers_length, predicted, kept_layers, keeps_layers, \
        scratch, shared_floats

template <class F>
SG_FN void sample_profiles(Index item, Index count, SG_POPULATION_PARAMETERS,
                           SG_POSTERIOR_PARAMETERS) {
    const Index site = item / chains;
    const int layer_count = model[LAYER_COUNT];
    const Population population{SG_POPULATION_ARGUMENTS};
    Rows<F> rows = chain_rows<F>(scratch, item, shared_floats);
    Chains<F> own(population, item, count, rows);
    SitePosterior<F> target{
        {model, layer_table, affine, losses, rough, zones, dims, zone_count,
         bounds + site * bounds_length, rows.take(model[PARAMETERS] + 1),
         rows.take(model[EDGE_COUNT]), rows.take(zone_count * MOST_TREND_ORDERS),
         rows.take(layer_count), rows.take(layer_count)},
        {rows.take(layer_count * ChainLayers<F>::stride()), layer_count, {}, 0, 0},
        curve_count,
        slots,
        curves + site * curve_count * CURVE_FIELDS,
        periods + site * curve_count * SLOT_FIELDS * slots,
        receivers + site * receivers_length,
        rows.take(curve_count * slots),
        rows.next,
        predicted + item * curve_count * OBSERVABLES * slots,
        keeps_layers ? kept_layers + item * layer_count * KEPT_COLUMNS : nullptr};
    advance_chains(own, target);
}

SG_END
