#include "../ccp.hpp"
#include "entry.hpp"

extern "C" __global__ void ccp_migrate(Index count, const float* samples, const long long* starts,
                                       const float* traces, const int* stations, const float* model,
                                       int rows, int columns, int levels, const float* sediment,
                                       int sediment_levels, float step_km, int depths, int is_s,
                                       float* migrated, float* farthest_km) {
    const Index item = thread_item();
    if (item < count)
        sg::ccp_migrate<float>(item, count, samples, starts, traces, stations, model, rows, columns,
                               levels, sediment, sediment_levels, step_km, depths, is_s, migrated,
                               farthest_km);
}

extern "C" __global__ void ccp_stack(Index count, const float* migrated, int trace_count,
                                     int depths, const float* headings, const int* lots,
                                     const int* station_starts, const int* view_starts,
                                     const int* view_stations, const float* views,
                                     const float* farthest_km, const float* radius_km,
                                     float half_width_km, int taper, const float* draws,
                                     int resamples, float* means, float* sigma, float* hits,
                                     float* support) {
    const Index item = thread_item();
    if (item < count)
        sg::ccp_stack<float>(item, count, migrated, trace_count, depths, headings, lots,
                             station_starts, view_starts, view_stations, views, farthest_km,
                             radius_km, half_width_km, taper, draws, resamples, means, sigma, hits,
                             support);
}

extern "C" __global__ void ccp_peaks(Index count, const float* means, int depths, int resamples,
                                     const int* windows, float* peaks) {
    const Index item = thread_item();
    if (item < count) sg::ccp_peaks<float>(item, count, means, depths, resamples, windows, peaks);
}
