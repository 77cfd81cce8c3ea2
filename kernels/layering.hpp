// From a chain's state to layers. inversion/models/parameterisation.py makes the tables.
#pragma once
#include "layers.hpp"
#include "nodes.hpp"
#include "surrogate.hpp"

SG_BEGIN

constexpr int LAW_TERMS = 6;  // of the polynomials that give Vp from Vs, and density from Vp
constexpr float WATER_VP = 1.5f, WATER_DENSITY = 1.03f;
constexpr float FLATTENING_RADIUS = 6370;

// The rows of the table of layers. `_AT` is the index of a parameter; one past the last is zero.
enum LayerRow {
    ZONE,
    TOP_FRACTION,  // of the zone
    BASE_FRACTION,
    PAIR_BASE,  // layers come in pairs that keep a profile's mean and first moment
    PAIR_INVERSE_SHARE,
    PAIR_SIDE,  // -1 for the upper, 1 for the lower, 0 for a layer alone
    VP_RATIO_AT,
    VP_TILT_AT,  // the ratio's change from the middle of the zone to its base
    FLUID_VP_AT,
    DENSITY_AT,  // a share that is added to the law's density
    DENSITY_TILT_AT,
    ANISOTROPY_AT,
    LEAST_DENSITY,
    LEGENDRE,                               // the layer's share of each trend order
    VP_LAW = LEGENDRE + MOST_TREND_ORDERS,  // highest power first
    DENSITY_LAW = VP_LAW + LAW_TERMS,
    VS_WEIGHTS = DENSITY_LAW + LAW_TERMS  // one a parameter, then a constant
};
// The fields of a zone that has nodes.
enum RoughField { ROUGH_ZONE, TOP_VS_AT, BASE_VS_AT, ROUGH_FIELDS };
// A site's limits on Vs with its steps: at the ends of such a zone, and anywhere in it.
enum VsLimit { TOP_LOW, TOP_HIGH, BASE_LOW, BASE_HIGH, ANY_LOW, ANY_HIGH, VS_LIMITS };
enum BoundRow { LOWER_BOUND, BOUND_WIDTH, IS_SKEWED, BOUND_ROWS };
enum ModelField {
    PARAMETERS,
    LAYER_COUNT,
    EDGE_COUNT,  // of zones
    CONSTRAINTS,
    RISES,
    LOSS_STEPS,
    SPHERICAL,
    WATER_AT,
    MODEL_FIELDS
};
// After `LayerField`: how three of its fields change with the argument of `tune`.
enum SlopeField {
    P_SLOWNESS2_SLOPE = LAYER_FIELDS,
    S_SLOWNESS2_SLOPE,
    SHEAR_STEP_SLOPE,
    CHAIN_LAYER_FIELDS
};

// A chain's layers, which serve every period at once: attenuation's dispersion is taken as linear
// about the middle of the curve. That is good to 1e-4 of a velocity over two decades of period.
template <class F> struct ChainLayers {
    F* rows;
    int count;
    Water<F> water;
    float middle;
    mutable float offset;

    SG_FN F& at(int layer, int field) const { return rows[layer * stride() + field]; }
    // Odd, so that a warp's layers fall in different banks.
    static SG_FN constexpr int stride() { return CHAIN_LAYER_FIELDS | 1; }

    SG_FN F operator()(int layer, LayerField field) const {
        const int slope = field == P_SLOWNESS2   ? P_SLOWNESS2_SLOPE
                          : field == S_SLOWNESS2 ? S_SLOWNESS2_SLOPE
                          : field == SHEAR_STEP  ? SHEAR_STEP_SLOPE
                                                 : 0;
        return slope ? at(layer, field) + offset * at(layer, slope) : at(layer, field);
    }
};

template <class F> SG_FN void tune(const ChainLayers<F>& layers, float dispersion) {
    layers.offset = dispersion - layers.middle;
}

template <class F> struct Layering {
    const int* model;     // MODEL_FIELDS
    const float* table;   // (LayerRow, layer)
    const float* affine;  // the edges of the zones, the constraints, then the rises
    const float* losses;  // (LOSS_STEPS, 3): a depth, and how 1/Qp and 1/Qs change there
    const float* rough;   // (zone with nodes, ROUGH_FIELDS)
    const float* zones;   // (zone with nodes, NODE_FIELDS)
    int free, rough_count;
    const float* bounds;  // this site's (BOUND_ROWS, parameter), then (zone with nodes, VS_LIMITS)
    F *values, *edges, *trend_orders, *smooth_vs, *layer_vs;

    SG_FN float row(int field, int layer) const {
        return table[field * model[LAYER_COUNT] + layer];
    }
    SG_FN F value(int field, int layer) const { return values[int(row(field, layer))]; }
    SG_FN const float* limits(int zone) const {
        return bounds + BOUND_ROWS * model[PARAMETERS] + zone * VS_LIMITS;
    }

    SG_FN void scale(const F* unit) const {
        const int count = model[PARAMETERS];
        SG_EACH(p, count) {
            const F x = p >= free ? F{} : bounds[IS_SKEWED * count + p] ? skewed(unit[p]) : unit[p];
            values[p] = bounds[LOWER_BOUND * count + p] + bounds[BOUND_WIDTH * count + p] * x;
        }
        if (owns(count)) values[count] = F{};
        sync_chain();
    }

    // A term is its count of parameters, its constant, and each one's index and weight.
    SG_FN F next_term(const float*& entry) const {
        F total = splat<F>(entry[1]);
        for (int left = int(entry[0]); entry += 2, left > 0; --left)
            total += entry[1] * values[int(entry[0])];
        return total;
    }

    // Vs at one end of a zone: a parameter, and the feature of its roughness if it has one.
    SG_FN F end_vs(const F* state, int parameter, int feature) const {
        return feature < 0 ? values[parameter] : values[parameter] * exponential(state[feature]);
    }

    SG_FN Mask<F> meets_constraints(const F* state) const {
        const float* entry = affine;
        for (int edge = 0; edge < model[EDGE_COUNT]; ++edge) entry += 2 + 2 * int(entry[0]);
        Mask<F> met = every_lane<F>(true);
        for (int left = model[CONSTRAINTS]; left > 0; --left)
            met = met & (next_term(entry) >= 0.0f);
        for (int left = model[RISES]; left > 0; --left, entry += 4)
            met = met & (end_vs(state, int(entry[0]), int(entry[1])) <=
                         end_vs(state, int(entry[2]), int(entry[3])));
        SG_EACH(end, 2 * rough_count) {
            const int zone = end / 2, side = end % 2;
            const F vs = end_vs(state, int(rough[zone * ROUGH_FIELDS + TOP_VS_AT + side]),
                                int(zones[zone * NODE_FIELDS + FEATURES_AT]) + side);
            met = met & (vs >= limits(zone)[2 * side]) & (vs <= limits(zone)[2 * side + 1]);
        }
        sync_chain();
        return all_over_chain(met);
    }

    // The index among the zones with nodes, or -1.
    SG_FN int rough_zone_of(int layer) const {
        int found = -1;
        for (int zone = 0; zone < rough_count; ++zone)
            if (rough[zone * ROUGH_FIELDS + ROUGH_ZONE] == row(ZONE, layer)) found = zone;
        return found;
    }

    template <class Visit> SG_FN void each_node(const F* state, int zone, Visit visit) const {
        const float* fields = zones + zone * NODE_FIELDS;
        const F* node = state + int(fields[COUNT_AT]) + 1;
        for (int left = int(fields[MOST_NODES]); left > 0; --left, node += 2)
            visit(node[0], node[1]);
    }

    // Work out the zones' edges and each layer's Vs. Returns the lanes that keep to the limits.
    SG_FN Mask<F> shape(const F* state) const {
        scale(state);
        const float* entry = affine;
        for (int edge = 0; edge < model[EDGE_COUNT]; ++edge) {
            const F depth = next_term(entry);
            if (owns(0)) edges[edge] = depth;
        }
        SG_EACH(zone, rough_count) {
            F sums[MOST_TREND_ORDERS] = {};
            each_node(state, zone, [&](F depth, F size) {
                StepOrders<F> step(depth, size);
                for (int order = 0; order < MOST_TREND_ORDERS; ++order)
                    sums[order] += step.next(order);
            });
            for (int order = 0; order < MOST_TREND_ORDERS; ++order)
                trend_orders[zone * MOST_TREND_ORDERS + order] = sums[order];
        }
        sync_chain();
        Mask<F> within = every_lane<F>(true);
        SG_EACH(layer, model[LAYER_COUNT]) {
            const int count = model[PARAMETERS], zone = rough_zone_of(layer);
            F vs = splat<F>(row(VS_WEIGHTS + count, layer));
            for (int p = 0; p < count; ++p) vs += row(VS_WEIGHTS + p, layer) * values[p];
            smooth_vs[layer] = layer_vs[layer] = vs;
            if (zone < 0) continue;
            F taken_out{}, steps{};
            for (int order = 0; order < MOST_TREND_ORDERS; ++order)
                taken_out +=
                    row(LEGENDRE + order, layer) * trend_orders[zone * MOST_TREND_ORDERS + order];
            const float base = row(PAIR_BASE, layer), inverse = row(PAIR_INVERSE_SHARE, layer);
            const float tilt = 2 * row(PAIR_SIDE, layer);
            each_node(state, zone, [&](F depth, F size) {
                const F share = clamp((base - depth) * inverse, 0.0f, 1.0f);
                steps += size * share * (1.0f + tilt * (1.0f - share));
            });
            smooth_vs[layer] = vs *= exponential(-taken_out);
            layer_vs[layer] = vs *= exponential(steps);
            within = within & (vs >= limits(zone)[ANY_LOW]) & (vs <= limits(zone)[ANY_HIGH]);
        }
        sync_chain();
        return all_over_chain(within);
    }

    SG_FN F law(int first, int layer, F x) const {
        F total{};
        for (int power = 0; power < LAW_TERMS; ++power)
            total = total * x + row(first + power, layer);
        return total;
    }

    // Fills THICKNESS to S_LOSS of a flat layer between two fractions. Returns its top's depth.
    SG_FN F fill(const ChainLayers<F>& layers, int layer, F from, F to, F vs) const {
        const F* edge = edges + int(row(ZONE, layer));
        const F span = greater(edge[1] - edge[0], F{}), top = edge[0] + from * span;
        const F thickness = (to - from) * span, off_middle = from + to - 1.0f;
        // Water in the pores adds its own stiffness, which keeps the Vp of mud near its own.
        const F ratio = value(VP_RATIO_AT, layer) + off_middle * value(VP_TILT_AT, layer);
        const F dry = law(VP_LAW, layer, vs) + vs * ratio;
        const F fluid = value(FLUID_VP_AT, layer), vp = root(dry * dry + fluid * fluid);
        layers.at(layer, THICKNESS) = thickness;
        layers.at(layer, VP) = vp;
        layers.at(layer, VS) = vs;
        layers.at(layer, DENSITY) =
            greater(law(DENSITY_LAW, layer, vp), splat<F>(row(LEAST_DENSITY, layer))) *
            (1.0f + value(DENSITY_AT, layer) + off_middle * value(DENSITY_TILT_AT, layer));
        F p_loss{}, s_loss{};
        const F inverse = 1.0f / greater(thickness, splat<F>(1e-3f));
        for (const float* step = losses; step < losses + 3 * model[LOSS_STEPS]; step += 3) {
            const F share_below = clamp(1.0f - (step[0] - top) * inverse, 0.0f, 1.0f);
            p_loss += share_below * step[1];
            s_loss += share_below * step[2];
        }
        layers.at(layer, P_LOSS) = p_loss;
        layers.at(layer, S_LOSS) = s_loss;
        return top;
    }

    SG_FN F fill_in_pairs(const ChainLayers<F>& layers, int layer) const {
        return fill(layers, layer, splat<F>(row(TOP_FRACTION, layer)),
                    splat<F>(row(BASE_FRACTION, layer)), layer_vs[layer]);
    }

    // The top of `layer`, moved onto the largest step that is nearer to it than to any other edge.
    SG_FN F sharp_edge(const F* state, int zone, int layer) const {
        const float edge = row(TOP_FRACTION, layer);
        F found = splat<F>(edge), largest{};
        if (edge == 0 || edge == 1) return found;
        const float above = row(TOP_FRACTION, layer - 1), below = row(BASE_FRACTION, layer);
        const float from = above == 0 ? 0 : (above + edge) / 2,
                    to = below == 1 ? 1 : (edge + below) / 2;
        each_node(state, zone, [&](F depth, F size) {
            const Mask<F> takes = (depth >= from) & (depth < to) & (magnitude(size) > largest);
            found = takes ? depth : found, largest = takes ? magnitude(size) : largest;
        });
        return found;
    }

    // Flat layers whose edges lie on the steps, since a receiver function times each one.
    SG_FN void build_sharp(const F* state, const ChainLayers<F>& layers) const {
        SG_EACH(layer, layers.count) {
            const int zone = rough_zone_of(layer);
            if (zone < 0 || row(TOP_FRACTION, layer) == 1) {
                fill_in_pairs(layers, layer);
                continue;
            }
            const F from = sharp_edge(state, zone, layer);
            const F to =
                row(BASE_FRACTION, layer) == 1 ? splat<F>(1) : sharp_edge(state, zone, layer + 1);
            const F inverse = 1.0f / greater(to - from, splat<F>(1e-6f));
            F steps{};
            each_node(state, zone, [&](F depth, F size) {
                steps += size * clamp((to - depth) * inverse, 0.0f, 1.0f);
            });
            fill(layers, layer, from, to, smooth_vs[layer] * exponential(steps));
        }
        sync_chain();
    }

    SG_FN void build_plain(const ChainLayers<F>& layers) const {
        SG_EACH(layer, layers.count) fill_in_pairs(layers, layer);
        sync_chain();
    }

    // The transform of `flatten`, for one layer whose top is at `radius`.
    static SG_FN void flatten_layer(Wave wave, F radius, F& thickness, F& vp, F& vs, F& density) {
        const F stretch = 2 * FLATTENING_RADIUS / (2.0f * radius - thickness);
        const F u = thickness * stretch * (0.5f / FLATTENING_RADIUS);
        thickness *= stretch * (1.0f + u * u * (1.0f / 3));
        vp *= stretch, vs *= stretch;
        density *= exponential((wave == LOVE ? -5.0f : -2.275f) * logarithm(stretch));
    }

    // Layers as the secular function of `wave` reads them. `middle` is as `tune`'s argument.
    SG_FN void build(ChainLayers<F>& layers, Wave wave, float middle) const {
        Water<F>& water = layers.water;
        water = {values[model[WATER_AT]], splat<F>(WATER_VP), splat<F>(WATER_DENSITY)};
        const F ground = FLATTENING_RADIUS - water.thickness;
        F unused{};
        if (model[SPHERICAL] && any(water.thickness > 0.0f))
            flatten_layer(wave, splat<F>(FLATTENING_RADIUS), water.thickness, water.vp, unused,
                          water.density);
        layers.middle = middle, layers.offset = 0;
        SG_EACH(layer, layers.count) {
            const F top = fill_in_pairs(layers, layer);
            F &thickness = layers.at(layer, THICKNESS), &density = layers.at(layer, DENSITY);
            F &vp = layers.at(layer, VP), &vs = layers.at(layer, VS);
            if (model[SPHERICAL]) flatten_layer(wave, ground - top, thickness, vp, vs, density);
            if (wave == LOVE) {  // the isotropic layer that carries the same wave
                const F ratio = 1.0f + value(ANISOTROPY_AT, layer);  // Vsh / Vsv
                thickness *= ratio, vs *= ratio, density /= ratio;
            }
            // From here on, velocities and their rates of change are those at `middle`.
            F &p_loss = layers.at(layer, P_LOSS), &s_loss = layers.at(layer, S_LOSS);
            vp *= 1.0f + middle * p_loss, p_loss *= 1.0f - middle * p_loss;
            vs *= 1.0f + middle * s_loss, s_loss *= 1.0f - middle * s_loss;
            const F p_slowness2 = 1.0f / (vp * vp), s_slowness2 = 1.0f / (vs * vs);
            layers.at(layer, P_SLOWNESS2) = p_slowness2;
            layers.at(layer, S_SLOWNESS2) = s_slowness2;
            layers.at(layer, P_SLOWNESS2_SLOPE) = -2.0f * p_loss * p_slowness2;
            layers.at(layer, S_SLOWNESS2_SLOPE) = -2.0f * s_loss * s_slowness2;
        }
        sync_chain();
        SG_EACH(layer, layers.count - 1) {
            const F ratio = layers.at(layer + 1, DENSITY) / layers.at(layer, DENSITY);
            const F vs = layers.at(layer, VS), vs_below = layers.at(layer + 1, VS);
            const F own = 2.0f * vs * vs, below = 2.0f * ratio * vs_below * vs_below;
            layers.at(layer, DENSITY_RATIO) = ratio;
            layers.at(layer, SHEAR_STEP) = own - below;
            layers.at(layer, SHEAR_STEP_SLOPE) =
                2.0f * (own * layers.at(layer, S_LOSS) - below * layers.at(layer + 1, S_LOSS));
        }
        F slowest{};
        for (int deepest = layers.count - 1; deepest >= 0; deepest -= chain_threads()) {
            const int layer = deepest - chain_thread();
            if (layer >= 0) slowest = greater(slowest, layers.at(layer, S_SLOWNESS2));
            slowest = greatest_so_far(slowest);
            if (layer >= 0) layers.at(layer, SLOWEST_BELOW) = slowest;
            slowest = of_last_thread(slowest);
        }
        sync_chain();
    }
};

SG_END
