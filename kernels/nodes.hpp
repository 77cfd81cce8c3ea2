// The part of a model whose dimension changes: steps of ln(Vs) whose number, depth and size are
// sampled, by reversible jumps (Green 1995). inversion/models/roughness.py describes the model.
//
// A chain's state is its point of the unit cube, then each zone's features, then each zone's count
// and nodes. Features are linear in the steps: the roughness at the zone's top and base, and its
// first Legendre coefficients. Data feel little else, so surrogates and proposals work with them.
#pragma once
#include "chain.hpp"
#include "random.hpp"

SG_BEGIN

enum NodeField {
    MOST_NODES,
    COUNT_AT,  // in the state. Pairs of a depth, as a fraction of the zone, and a size follow.
    FEATURES_AT,
    FEATURE_COUNT,
    TREND_ORDERS,  // Legendre orders that are left to the spline, and taken out of the steps
    MEAN_SIZE,     // of the Laplace prior
    UPWARD,        // whether Vs may only step up with depth
    NODE_FIELDS
};

constexpr int MOST_TREND_ORDERS = 4;
constexpr int MOST_FEATURES = 12;  // of a zone

// The Legendre coefficients of one step, order by order.
template <class F> struct StepOrders {
    F x, half_size, before, now;

    SG_FN StepOrders(F depth, F size)
        : x(2.0f * depth - 1.0f), half_size(0.5f * size), before(splat<F>(1)), now(splat<F>(1)) {}

    SG_FN F next(int order) {
        const float share = float(order) / float(order + 1);
        const F after = (1 + share) * x * now - share * before, found = before - after;
        before = now, now = after;
        return half_size * found;
    }
};

// A birth, a death or a change of one node in each lane. Unused nodes have no size.
template <class F> struct NodeChange {
    static constexpr float BIRTHS = 0.3f;  // and as many deaths

    const float* zone;
    F index, count, depth, size, old_depth, old_size, last_depth, last_size;
    F log_odds;  // the prior's share of the acceptance ratio
    Mask<F> dies, possible;

    SG_FN NodeChange(const float* zone, const F* state, Random<F>& random)
        : zone(zone), old_depth{}, old_size{}, last_depth{}, last_size{} {
        const F* nodes = state + int(zone[COUNT_AT]);
        const F before = nodes[0], kind = random.uniform(), pick = random.uniform() * before;
        const Mask<F> born = kind < BIRTHS;
        dies = kind > 1 - BIRTHS;
        index = before;
        for (int node = 0; node < int(zone[MOST_NODES]); ++node) {
            const float at = float(node);
            const Mask<F> chosen = (!born) & (pick >= at) & (pick < at + 1);
            const Mask<F> last = before == at + 1;
            const F its_depth = nodes[1 + 2 * node], its_size = nodes[2 + 2 * node];
            index = chosen ? splat<F>(at) : index;
            old_depth = chosen ? its_depth : old_depth, old_size = chosen ? its_size : old_size;
            last_depth = last ? its_depth : last_depth, last_size = last ? its_size : last_size;
        }
        // A new node comes from the prior, which then cancels from the ratio. Changes come in many
        // sizes, since receiver functions pin a node far more tightly than surface waves do.
        const F across = random.uniform(), along = random.uniform(), third = random.uniform();
        const float mean = zone[MEAN_SIZE];
        const Mask<F> down = (along < 0.5f) & every_lane<F>(zone[UPWARD] == 0);
        const F drawn = (down ? splat<F>(mean) : splat<F>(-mean)) * logarithm(third);
        const F reach = exponential(-4.0f * third * third);
        depth = born ? across : old_depth + reach * 0.6f * (across - 0.5f);
        size = born ? drawn : dies ? F{} : old_size + reach * (3 * mean) * (along - 0.5f);
        log_odds = (born | dies) ? F{} : (magnitude(old_size) - magnitude(size)) * (1 / mean);
        count = born ? before + 1.0f : dies ? before - 1.0f : before;
        const Mask<F> in_range =
            (depth > 0.0f) & (depth < 1.0f) & ((size > 0.0f) | every_lane<F>(zone[UPWARD] == 0));
        possible = (count <= zone[MOST_NODES]) & (born | (before > 0.0f)) & (dies | in_range);
    }

    // How each of the zone's features changes.
    SG_FN void features(F* change) const {
        StepOrders<F> gained(depth, size), lost(old_depth, old_size);
        F top{}, base = size - old_size;
        const int removed = int(zone[TREND_ORDERS]),
                  orders = removed + int(zone[FEATURE_COUNT]) - 2;
        for (int order = 0; order < orders; ++order) {
            const F coefficient = gained.next(order) - lost.next(order);
            if (order < removed)
                top += order % 2 ? coefficient : -coefficient, base -= coefficient;
            else if (owns(0))
                change[2 + order - removed] = coefficient;
        }
        if (owns(0)) change[0] = top, change[1] = base;
        sync_chain();
    }

    // The last node takes the place of one that dies.
    SG_FN void apply(F* state, Mask<F> where) const {
        F* nodes = state + int(zone[COUNT_AT]);
        SG_EACH(node, int(zone[MOST_NODES])) {
            const Mask<F> chosen = where & (index == float(node));
            const Mask<F> freed = where & (count <= float(node));
            F &its_depth = nodes[1 + 2 * node], &its_size = nodes[2 + 2 * node];
            its_depth = freed ? F{} : chosen ? (dies ? last_depth : depth) : its_depth;
            its_size = freed ? F{} : chosen ? (dies ? last_size : size) : its_size;
        }
        if (owns(0)) nodes[0] = where ? count : nodes[0];
    }
};

SG_END
