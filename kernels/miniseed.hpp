// Finds the miniSEED records (versions 2 and 3) among bytes that may be damaged anywhere.
#pragma once
#include "lanes.hpp"

SG_BEGIN

using Byte = unsigned char;
using Hash = unsigned long long;

// The layout of RECORD in seisgpu/io/archive/miniseed.py.
struct MiniseedRecord {
    double start_s, rate_hz;
    Index offset;
    Hash source, digest;  // of the channel's codes, and of the whole record
    int length, samples, payload, encoding, little_endian, version;
    int quality;     // the publication version: R, D, Q and M count as 1 to 4
    int is_corrupt;  // its checksum is wrong
};

constexpr int UNSTATED_ENCODING = -1, STEIM1 = 10, STEIM2 = 11;
constexpr int LONGEST_RECORD = 1 << 20;

SG_FN unsigned read16(const Byte* p, bool little) {
    return little ? p[0] | p[1] << 8 : p[0] << 8 | p[1];
}
SG_FN unsigned read32(const Byte* p, bool little) {
    const unsigned a = p[0], b = p[1], c = p[2], d = p[3];
    return little ? a | b << 8 | c << 16 | d << 24 : a << 24 | b << 16 | c << 8 | d;
}
SG_FN double read_double(const Byte* p, bool little) {
    union {
        Hash bits;
        double value;
    } number;
    number.bits = Hash(read32(p + 4 * little, little)) << 32 | read32(p + 4 * !little, little);
    return number.value;
}

SG_FN Hash mix(Hash x) {
    x = (x ^ x >> 31) * 0x9e3779b97f4a7c15ull;
    return x ^ x >> 29;
}
SG_FN Hash hash_codes(const Byte* p, int size) {
    Hash hash = 0;
    for (int at = 0; at < size; ++at) hash = hash * 1000003 + p[at];
    return hash;
}
// Leaves out the sequence number, which changes when a file is merely rewritten.
SG_FN Hash hash_record(const Byte* p, int size) {
    unsigned low = 0, high = 0;
    for (int at = 2; at < size / 4; ++at) {
        const unsigned word = (read32(p + 4 * at, true) + at) * 0x9e3779b1u;
        low += (word ^ word >> 15) * (2 * at + 1);
        high += (word ^ word >> 13) * 0x85ebca6bu;
    }
    return mix(Hash(high) << 32 | low);
}

SG_FN bool is_date(unsigned year, unsigned day) {
    return year >= 1900 && year <= 2100 && day >= 1 && day <= 366;
}
SG_FN bool is_clock(const Byte* p) { return p[0] < 24 && p[1] < 60 && p[2] <= 60; }
SG_FN double seconds_since_1970(int year, int day, const Byte* clock) {
    const int past = year - 1;
    const int days = past * 365 + past / 4 - past / 100 + past / 400 - 719162 + day - 1;
    return days * 86400.0 + (clock[0] * 3600 + clock[1] * 60 + clock[2]);
}

SG_FN bool starts_version2(const Byte* p) {
    if (p[6] != 'D' && p[6] != 'R' && p[6] != 'Q' && p[6] != 'M') return false;
    for (int at = 0; at < 6; ++at)
        if (p[at] && p[at] != ' ' && (p[at] < '0' || p[at] > '9')) return false;
    return (p[7] == ' ' || !p[7]) && is_clock(p + 24);
}

// Without blockette 1000, a record runs to the next header or to the end.
SG_FN int unstated_length(const Byte* p, Index left) {
    for (int length = 128; length <= 16384 && length <= left; length *= 2)
        if (length == left || (length + 48 <= left && starts_version2(p + length))) return length;
    return 0;
}

SG_FN bool parse_version2(const Byte* p, Index left, MiniseedRecord& record) {
    if (!starts_version2(p)) return false;
    const bool little = !is_date(read16(p + 20, false), read16(p + 22, false));
    const unsigned year = read16(p + 20, little), day = read16(p + 22, little);
    // Some recorders round a fraction up to a whole second. More than that is damage.
    if (!is_date(year, day) || read16(p + 28, little) >= 20000) return false;
    double fraction_s = 1e-4 * read16(p + 28, little);
    const bool correction_applied = p[36] & 2;
    if (!correction_applied) fraction_s += 1e-4 * int(read32(p + 40, little));
    const double factor = short(read16(p + 32, little)), times = short(read16(p + 34, little));
    record.rate_hz = (factor > 0 ? factor : factor < 0) * (times > 0 ? times : 1) /
                     ((factor < 0 ? -factor : 1) * (times < 0 ? -times : 1));
    record.samples = read16(p + 30, little);
    record.payload = read16(p + 44, little);
    record.encoding = UNSTATED_ENCODING;
    record.little_endian = little;
    record.length = 0;
    for (Index at = read16(p + 46, little), last = 47; at > last && at + 8 <= left;
         last = at, at = read16(p + at + 2, little)) {
        const unsigned kind = read16(p + at, little);
        if (kind == 1000 && p[at + 6] >= 6 && p[at + 6] <= 20) {
            record.encoding = p[at + 4];
            record.little_endian = !p[at + 5];
            record.length = 1 << p[at + 6];
        } else if (kind == 1001) {
            fraction_s += 1e-6 * static_cast<signed char>(p[at + 5]);
        } else if (kind == 100) {
            const float actual_hz = from_bits(read32(p + at + 4, little));
            if (actual_hz > 0 && actual_hz != float(record.rate_hz)) record.rate_hz = actual_hz;
        }
    }
    if (!record.length) record.length = unstated_length(p, left);
    record.start_s = seconds_since_1970(year, day, p + 24) + fraction_s;
    record.source = hash_codes(p + 8, 12);
    record.version = 2;
    record.quality = p[6] == 'R' ? 1 : p[6] == 'D' ? 2 : p[6] == 'Q' ? 3 : 4;
    record.is_corrupt = false;
    return record.length && record.length <= left && record.payload <= record.length;
}

// CRC-32C of a version 3 record, with the four bytes that state it taken as zero.
SG_FN unsigned record_checksum(const Byte* p, int size) {
    unsigned crc = ~0u;
#if defined(__SSE4_2__) && !defined(__CUDACC__)
    int at = 0;
    for (; at + 4 <= size; at += 4)
        crc = __builtin_ia32_crc32si(crc, at == 28 ? 0 : read32(p + at, true));
    for (; at < size; ++at) crc = __builtin_ia32_crc32qi(crc, p[at]);
#else
    unsigned of_nibble[16];
    for (unsigned nibble = 0; nibble < 16; ++nibble) {
        unsigned rest = nibble;
        for (int bit = 0; bit < 4; ++bit) rest = rest >> 1 ^ (rest & 1 ? 0x82f63b78u : 0);
        of_nibble[nibble] = rest;
    }
    for (int at = 0; at < size; ++at) {
        crc ^= at / 4 == 7 ? 0 : p[at];
        crc = crc >> 4 ^ of_nibble[crc & 15];
        crc = crc >> 4 ^ of_nibble[crc & 15];
    }
#endif
    return ~crc;
}

SG_FN bool parse_version3(const Byte* p, Index left, MiniseedRecord& record) {
    if (p[0] != 'M' || p[1] != 'S' || p[2] != 3) return false;
    const unsigned year = read16(p + 8, true), day = read16(p + 10, true);
    record.payload = 40 + p[33] + read16(p + 34, true);
    const Index length = record.payload + Index(read32(p + 36, true));
    const unsigned samples = read32(p + 24, true);
    if (!is_date(year, day) || !is_clock(p + 12) || read32(p + 4, true) > 1000000000) return false;
    if (length > left || length > LONGEST_RECORD || samples > 2 * length) return false;
    const double rate_or_period = read_double(p + 16, true);
    record.start_s = seconds_since_1970(year, day, p + 12) + 1e-9 * read32(p + 4, true);
    record.rate_hz = rate_or_period < 0 ? -1 / rate_or_period : rate_or_period;
    record.source = hash_codes(p + 40, p[33]);
    record.length = int(length);
    record.samples = int(samples);
    record.encoding = p[15];
    record.little_endian = p[15] != STEIM1 && p[15] != STEIM2;
    record.version = 3;
    record.quality = p[32];
    const unsigned stated = read32(p + 28, true);  // zero from writers that compute none
    record.is_corrupt = stated && stated != record_checksum(p, record.length);
    return true;
}

// One item. Lists the records that start before `stop`; `table` needs a row for every 40 bytes.
// totals: records found, the offset reached, and bytes outside records that are not text or zero.
template <class F>
SG_FN void scan_miniseed(Index, Index, const Byte* bytes, Index size, Index stop, int with_digest,
                         Byte* table, Index* totals) {
    MiniseedRecord* records = reinterpret_cast<MiniseedRecord*>(table);
    Index at = 0, found = 0, damaged = 0;
    while (at < stop) {
        const Byte* p = bytes + at;
        MiniseedRecord record;
        if (size - at >= 48 &&
            (parse_version2(p, size - at, record) || parse_version3(p, size - at, record))) {
            record.offset = at;
            record.digest = with_digest ? hash_record(p, record.length) : 0;
            if (record.samples && record.encoding) records[found++] = record;
            // The length that a corrupt record states may be what is wrong with it.
            at += record.is_corrupt ? 40 : record.length;
        } else {
            damaged += *p > 126 || (*p && *p < 9);
            ++at;
        }
    }
    totals[0] = found;
    totals[1] = at;
    totals[2] = damaged;
}

// One item. `first` gets where each of so many records would start in their joined samples, and
// their end. is_plain[0] says whether they are as in most files: sound, of one channel, rate,
// quality and usual encoding, one after another in the file, and on time to within their stamps'
// rounding.
template <class F>
SG_FN void join_records(Index, Index, const Byte* table, Index rows, Index* first,
                        Index* is_plain) {
    const MiniseedRecord* records = reinterpret_cast<const MiniseedRecord*>(table);
    bool plain = rows > 0;
    first[0] = 0;
    for (Index at = 0; at < rows; ++at) {
        const MiniseedRecord &one = records[at], &head = records[0];
        const double late_s = one.start_s - head.start_s - first[at] / head.rate_hz;
        plain &= !one.is_corrupt && one.source == head.source && one.rate_hz == head.rate_hz &&
                 one.quality == head.quality && one.encoding <= STEIM2 &&
                 late_s * late_s < lesser(1e-8, 0.01 / (head.rate_hz * head.rate_hz)) &&
                 (!at || one.offset == records[at - 1].offset + records[at - 1].length);
        first[at + 1] = first[at] + one.samples;
    }
    is_plain[0] = plain;
}

SG_END
