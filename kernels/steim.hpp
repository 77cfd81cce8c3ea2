// Decodes the samples of miniSEED records.
#pragma once
#include "miniseed.hpp"

SG_BEGIN

// How a word packs its differences, by its two-bit code and its own top two bits.
template <int Encoding> struct Packing {
    unsigned count = 0, bits = 0;
    SG_FN constexpr Packing(unsigned kind) {
        constexpr Hash COUNT_BY_KIND = Encoding == STEIM1 ? 0x1111222244440000 : 0x0765321044440000;
        constexpr Hash BITS_BY_COUNT = Encoding == STEIM1 ? 0x0000000800102020 : 0x040506080a0f1e20;
        count = COUNT_BY_KIND >> 4 * kind & 15, bits = BITS_BY_COUNT >> 8 * count & 255;
    }
    // Difference k is the word shifted left by this much, and then right by 32 - `bits`.
    SG_FN constexpr unsigned left(unsigned k) const { return (32 - (count - k) * bits) & 31; }
};

#ifndef __CUDACC__
// A word's layout is close to random, so it is looked up, not branched on.
template <int Encoding> struct PackingTable {
    alignas(32) unsigned left[16][8] = {}, right[16][8] = {};
    int count[16] = {};
    constexpr PackingTable() {
        for (unsigned kind = 0; kind < 16; ++kind) {
            const Packing<Encoding> packing(kind);
            count[kind] = packing.count;
            for (unsigned k = 0; k < 8; ++k)
                left[kind][k] = packing.left(k), right[kind][k] = 32 - packing.bits;
        }
    }
};
#endif

// Writes eight values at `to`, and returns how many of them are the word's differences.
template <int Encoding> SG_FN int unpack_word(const Byte* p, unsigned code, bool little, int* to) {
    unsigned word = read32(p, little && code != 1);
    if (Encoding == STEIM1 && little && code == 2) word = word << 16 | word >> 16;
    const unsigned kind = 4 * code + (word >> 30);
#ifdef __CUDACC__
    const Packing<Encoding> packing(kind);
    for (unsigned k = 0; k < 8; ++k) to[k] = int(word << packing.left(k)) >> (32 - packing.bits);
    return packing.count;
#else
    static constexpr PackingTable<Encoding> table;
    typedef unsigned Words __attribute__((vector_size(32), may_alias));
    typedef int Differences __attribute__((vector_size(32), aligned(4), may_alias));
    const Words raised = word << *reinterpret_cast<const Words*>(table.left[kind]);
    *reinterpret_cast<Differences*>(to) =
        Differences(raised) >> *reinterpret_cast<const Differences*>(table.right[kind]);
    return table.count[kind];
#endif
}

// False if the frames run out, or do not end on the last sample that the record states.
template <int Encoding>
SG_FN bool decode_steim(const Byte* p, int size, bool little, int samples, float* out) {
    if (size < 64) return false;
    unsigned value = read32(p + 4, little);
    const unsigned stated_last = read32(p + 8, little);
    // Several frames at a time, since a short loop of unknown length ends in a wrong guess.
    constexpr int ENOUGH = 512;
    int done = 0, frame = 0, differences[ENOUGH + 16 * 7];
    while (frame < size / 64 && done < samples) {
        int found = 0;
        for (; frame < size / 64 && found < lesser(ENOUGH, samples - done); ++frame, p += 64) {
            const unsigned codes = read32(p, little) & (frame ? ~0u : ~0u >> 6);
            const auto unpack = [&](bool is_little) {
                for (int at = 1; at < 16; ++at)
                    found += unpack_word<Encoding>(p + 4 * at, codes >> (30 - 2 * at) & 3,
                                                   is_little, differences + found);
            };
            little ? unpack(true) : unpack(false);
        }
        if (!done) differences[0] = 0;  // it refers to the record before
        found = lesser(found, samples - done);
        // Two loops, so that the conversion is done in vectors.
        for (int k = 0; k < found; ++k) differences[k] = int(value += differences[k]);
        for (int k = 0; k < found; ++k) out[done + k] = float(differences[k]);
        done += found;
    }
    return done == samples && (value == stated_last || !stated_last);
}

SG_FN bool decode_record(const Byte* p, const MiniseedRecord& record, float* out) {
    const int size = record.length - record.payload, n = record.samples, kind = record.encoding;
    const bool little = record.little_endian;
    if ((kind == STEIM2 || kind == UNSTATED_ENCODING) &&
        decode_steim<STEIM2>(p, size, little, n, out))
        return true;
    if (kind == STEIM1 || kind == UNSTATED_ENCODING)
        return decode_steim<STEIM1>(p, size, little, n, out);
    if (kind == 1 && 2 * n <= size)
        for (int k = 0; k < n; ++k) out[k] = short(read16(p + 2 * k, little));
    else if (kind == 3 && 4 * n <= size)
        for (int k = 0; k < n; ++k) out[k] = float(int(read32(p + 4 * k, little)));
    else if (kind == 4 && 4 * n <= size)
        for (int k = 0; k < n; ++k) out[k] = from_bits(read32(p + 4 * k, little));
    else if (kind == 5 && 8 * n <= size)
        for (int k = 0; k < n; ++k) out[k] = float(read_double(p + 8 * k, little));
    else
        return false;
    return true;
}

// An item is a record, whose samples go to `samples + first[item]`: NaN if it is corrupt.
template <class F>
SG_FN void decode_miniseed(Index item, Index, const Byte* bytes, const Byte* table,
                           const Index* first, float* samples) {
    const MiniseedRecord record = reinterpret_cast<const MiniseedRecord*>(table)[item];
    float* out = samples + first[item];
    if (record.is_corrupt || !decode_record(bytes + record.offset + record.payload, record, out))
        for (int k = 0; k < record.samples; ++k) out[k] = not_a_number<float>();
}

SG_END
