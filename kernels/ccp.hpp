// Common-conversion-point stacks: traces to depth along their rays, weighted means at nodes with
// their bootstrap, and the peak of each mean. imaging/ccp/stack.py fills the tables.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// Migrated traces lie on (run of depths, trace, amplitude or offset, depth in the run), so that a
// station's traces are read in one sweep.
constexpr int DEPTH_RUN = 16;
// Traces are dealt at random into this many lots, and the bootstrap resamples the lots.
constexpr int LOTS = 64;
// The offset of a depth that a trace does not reach: no node is near it.
constexpr float UNREACHED_KM = 1e6f;

enum TraceField {
    TRACE_SLOWNESS,
    TRACE_ONSET,  // the sample of the direct wave
    TRACE_RATE,
    TRACE_GAIN,
    TRACE_LEVEL,  // of the image's first depth, in steps below the station
    TRACE_KAPPA,  // of the crust, or 0 for the model's
    TRACE_ROW,    // the station, in the model's nodes
    TRACE_COLUMN,
    TRACE_ROWS_PER_KM,  // towards the event
    TRACE_COLUMNS_PER_KM,
    TRACE_FIELDS
};
// Means over one step in depth. For a model the share is the crust's; for sediment, its own, and
// the slownesses are weighted by it.
enum CellField { CELL_P, CELL_S, CELL_SHARE, CELL_FIELDS };
// A node as a station sees it, in km along and across the node's profile, and the profile's
// azimuth.
enum ViewField { VIEW_ALONG, VIEW_ACROSS, VIEW_SINE, VIEW_COSINE, VIEW_FIELDS };

struct Cell {
    float p, s, crust;
};

struct VelocityGrid {
    const float* cells;  // (row, column, level, CELL_FIELDS)
    int rows, columns, levels;

    SG_FN Cell at(float row, float column, int level) const {
        const float* first = cells + level * CELL_FIELDS;
        if (rows == 1) return {first[CELL_P], first[CELL_S], first[CELL_SHARE]};
        row = clamp(row, 0, rows - 1.001f), column = clamp(column, 0, columns - 1.001f);
        const float north = row - int(row), east = column - int(column);
        const Index right = Index(levels) * CELL_FIELDS, up = right * columns;
        first += int(row) * up + int(column) * right;
        float mean[CELL_FIELDS];
        for (int field = 0; field < CELL_FIELDS; ++field) {
            const float* x = first + field;
            const float low = x[0] + east * (x[right] - x[0]);
            mean[field] = low + north * (x[up] + east * (x[up + right] - x[up]) - low);
        }
        return {mean[CELL_P], mean[CELL_S], mean[CELL_SHARE]};
    }
};

// The cubic through four samples (Catmull and Rom), between the middle two.
SG_FN float between_samples(const float* x, float part) {
    const float bend = 2 * x[0] - 5 * x[1] + 4 * x[2] - x[3];
    return x[1] +
           0.5f * part * (x[2] - x[0] + part * (bend + part * (3 * (x[1] - x[2]) + x[3] - x[0])));
}

// An item is one trace. Its P and S legs go down through a sphere at its slowness, each meeting the
// model where it is; the conversion lies on the S leg, or for an S wave on the P leg.
//   samples: every trace's, from `starts`; sediment: (station, sediment_levels, CELL_FIELDS);
//   farthest_km: (run of depths, trace), its greatest offset so far.
template <class F>
SG_FN void ccp_migrate(Index item, Index count, const float* samples, const long long* starts,
                       const float* traces, const int* stations, const float* model, int rows,
                       int columns, int levels, const float* sediment, int sediment_levels,
                       float step_km, int depths, int is_s, float* migrated, float* farthest_km) {
    constexpr float RADIUS_KM = 6371;
    const float *trace = traces + item * TRACE_FIELDS, *own = samples + starts[item];
    const float last = float(starts[item + 1] - starts[item] - 2);
    const VelocityGrid grid{model, rows, columns, levels};
    const float* cover = sediment + Index(stations[item]) * sediment_levels * CELL_FIELDS;
    const float kappa = trace[TRACE_KAPPA];
    float delay_s = 0, p_km = 0, s_km = 0;  // at the top of `level`
    float delay_step = 0, p_step = 0, s_step = 0, offset_km = 0;
    int level = -1;
    bool is_lost = false;
    for (int depth = 0; depth < depths; ++depth) {
        const float wanted = trace[TRACE_LEVEL] + depth;
        while (level + 1 <= wanted && !is_lost) {
            if (++level == levels) {
                is_lost = true;
                break;
            }
            delay_s += delay_step, p_km += p_step, s_km += s_step;
            const Cell on_p =
                grid.at(trace[TRACE_ROW] + p_km * trace[TRACE_ROWS_PER_KM],
                        trace[TRACE_COLUMN] + p_km * trace[TRACE_COLUMNS_PER_KM], level);
            const Cell on_s =
                grid.at(trace[TRACE_ROW] + s_km * trace[TRACE_ROWS_PER_KM],
                        trace[TRACE_COLUMN] + s_km * trace[TRACE_COLUMNS_PER_KM], level);
            float p = on_p.p, s = on_s.s;
            // A 3-D model knows Vs. A 1-D one keeps its Vp, as H-kappa does.
            if (kappa > 0 && rows > 1) p += on_p.crust * (on_p.s / kappa - p);
            if (kappa > 0 && rows == 1) s += on_s.crust * (on_s.p * kappa - s);
            if (level < sediment_levels) {
                const float* cell = cover + level * CELL_FIELDS;
                p += cell[CELL_P] - cell[CELL_SHARE] * p, s += cell[CELL_S] - cell[CELL_SHARE] * s;
            }
            const float spread = RADIUS_KM / (RADIUS_KM - (level + 0.5f) * step_km);
            const float across = trace[TRACE_SLOWNESS] * spread;
            is_lost = !(p > 1.002f * across);  // P runs level, or turns
            if (is_lost) break;
            const float p_down = root(p * p - across * across),
                        s_down = root(s * s - across * across);
            delay_step = step_km * (s_down - p_down);
            p_step = step_km * spread * across / p_down,
            s_step = step_km * spread * across / s_down;
        }
        const float part = wanted - level;
        const float at = trace[TRACE_ONSET] + (delay_s + part * delay_step) * trace[TRACE_RATE];
        float* out =
            migrated + (depth / DEPTH_RUN * count + item) * 2 * DEPTH_RUN + depth % DEPTH_RUN;
        const bool has_sample = !is_lost && wanted >= 0 && at >= 1 && at < last;
        out[0] =
            has_sample ? trace[TRACE_GAIN] * between_samples(own + int(at) - 1, at - int(at)) : 0;
        if (has_sample) offset_km = is_s ? p_km + part * p_step : s_km + part * s_step;
        out[DEPTH_RUN] = has_sample ? offset_km : UNREACHED_KM;
        if (depth % DEPTH_RUN == DEPTH_RUN - 1)
            farthest_km[depth / DEPTH_RUN * count + item] = offset_km;
    }
}

// An item is one depth of one node; `depths` is a multiple of DEPTH_RUN. A node has the views from
// view_starts[node], each of a station whose traces begin at station_starts[station].
//   farthest_km: (station, run of depths), the greatest offset of its traces;
//   headings: (trace, 2), the sine and cosine of the back-azimuth;
//   draws: (resample, LOTS), how often each lot is drawn, the first resample being all ones;
//   means: (node, resample, depth), NaN where there is no weight;
//   sigma, hits and support, the sum of the weights: (node, depth).
template <class F>
SG_FN void ccp_stack(Index item, Index, const float* migrated, int trace_count, int depths,
                     const float* headings, const int* lots, const int* station_starts,
                     const int* view_starts, const int* view_stations, const float* views,
                     const float* farthest_km, const float* radius_km, float half_width_km,
                     int taper, const float* draws, int resamples, float* means, float* sigma,
                     float* hits, float* support) {
    const Index node = item / depths;
    const int depth = int(item % depths);
    const float* run =
        migrated + Index(depth / DEPTH_RUN) * trace_count * 2 * DEPTH_RUN + depth % DEPTH_RUN;
    const F radius = load<F>(radius_km + depth), over_radius2 = 1.0f / (radius * radius);
    const F zero{}, one = splat<F>(1);
    F sums[LOTS], weights[LOTS], count{};
    for (int lot = 0; lot < LOTS; ++lot) sums[lot] = weights[lot] = zero;
    for (int index = view_starts[node]; index < view_starts[node + 1]; ++index) {
        const float* view = views + Index(index) * VIEW_FIELDS;
        const int station = view_stations[index];
        const float ahead = view[VIEW_ALONG], beside = view[VIEW_ACROSS];
        const float outside = greater(magnitude(beside) - half_width_km, 0.0f);
        const F reach = radius + farthest_km[station * (depths / DEPTH_RUN) + depth / DEPTH_RUN];
        if (!any(reach * reach > ahead * ahead + outside * outside)) continue;
        const F view_sine = splat<F>(view[VIEW_SINE]), view_cosine = splat<F>(view[VIEW_COSINE]);
        const Index last = station_starts[station + 1];
        for (Index trace = station_starts[station]; trace < last; ++trace) {
            const F offset = load<F>(run + (2 * trace + 1) * DEPTH_RUN);
            const F east = offset * headings[2 * trace], north = offset * headings[2 * trace + 1];
            const F along = ahead - north * view_cosine - east * view_sine;
            const F aside = beside - east * view_cosine + north * view_sine;
            const F beyond = greater(magnitude(aside) - half_width_km, zero);
            const F nearness = 1.0f - (along * along + beyond * beyond) * over_radius2;
            const F inside = nearness > 0.0f ? one : zero;
            const F weight = taper ? inside * nearness * nearness : inside;
            const int lot = lots[trace];
            sums[lot] += weight * load<F>(run + 2 * trace * DEPTH_RUN);
            weights[lot] += weight;
            count += inside;
        }
    }
    F filled{}, whole{}, drawn{}, shift{}, scatter2{};
    for (int lot = 0; lot < LOTS; ++lot) filled += weights[lot] > 0.0f ? one : zero;
    const int summed = any(count > 0.0f) ? LOTS : 0;
    for (int resample = 0; resample < resamples; ++resample) {
        const float* times = draws + resample * LOTS;
        F sum[2] = {}, weight[2] = {};  // two chains keep the multipliers busy
        for (int lot = 0; lot < summed; lot += 2)
            for (int k = 0; k < 2; ++k)
                sum[k] += times[lot + k] * sums[lot + k],
                    weight[k] += times[lot + k] * weights[lot + k];
        const F total = weight[0] + weight[1], mean = (sum[0] + sum[1]) / total;
        store(means + (node * resamples + resample) * depths + depth,
              total > 0.0f ? mean : not_a_number<F>());
        if (resample == 0) {
            whole = mean;
            store(support + item, total);
            continue;
        }
        const F change = total > 0.0f ? mean - whole : zero;
        drawn += total > 0.0f ? one : zero, shift += change, scatter2 += change * change;
    }
    const F variance = greater((scatter2 - shift * shift / drawn) / (drawn - 1.0f), zero);
    store(sigma + item, filled > 1.0f ? root(variance) : not_a_number<F>());
    store(hits + item, count);
}

// An item is one resample of one node: where its highest local maximum lies, in steps of depth,
// between windows[node] (first, last); NaN if it has none.
template <class F>
SG_FN void ccp_peaks(Index item, Index, const float* means, int depths, int resamples,
                     const int* windows, float* peaks) {
    const float* mean = means + item * depths;
    const int* window = windows + item / resamples * 2;
    float highest = 0, where = not_a_number<float>();
    for (int depth = window[0]; depth <= window[1]; ++depth) {
        const float before = mean[depth - 1], here = mean[depth], after = mean[depth + 1];
        if (here > highest && here > before && here >= after) {
            highest = here;
            where = depth + 0.5f * (before - after) / (before - 2 * here + after);
        }
    }
    peaks[item] = where;
}

SG_END
