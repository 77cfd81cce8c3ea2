// Runs the miniSEED scanner and decoder on mutated copies of some files, for the sanitizers.
// Every buffer has its exact size, so that one byte too many is seen.
// Usage: harness SEED ROUNDS FILE...   Prints the records found and the samples decoded.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "../../kernels/steim.hpp"

using Bytes = std::vector<unsigned char>;

static unsigned long long state;
static size_t below(size_t limit) { return sg::mix(sg::mix(++state)) % limit; }

static Bytes read_file(const char* path) {
    Bytes content;
    FILE* file = std::fopen(path, "rb");
    for (int byte; (byte = std::fgetc(file)) != EOF;) content.push_back(byte);
    std::fclose(file);
    return content;
}

static Bytes mutated(Bytes content) {
    const unsigned char edges[] = {0, 1, 6, 7, 20, 40, 48, 64, 127, 128, 255};
    for (size_t changes = below(6); changes--;) {
        // Most changes fall on the headers, which lie at multiples of the record length.
        const size_t at = below(4) ? (128 * below(3) * below(8) + below(72)) : below(content.size());
        if (at < content.size()) content[at] = below(2) ? edges[below(sizeof edges)] : below(256);
    }
    // Without its checksum, a changed record of version 3 reaches the decoder.
    if (content[0] == 'M' && below(2)) std::memset(&content[28], 0, 4);
    const size_t start = below(8) ? 0 : below(content.size());
    const size_t size = below(3) ? content.size() - start : below(content.size() - start + 1);
    return Bytes(content.begin() + start, content.begin() + start + size);
}

int main(int count, char** words) {
    state = std::strtoull(words[1], nullptr, 10) << 32;
    std::vector<Bytes> seeds;
    for (int at = 3; at < count; ++at) seeds.push_back(read_file(words[at]));
    long long records = 0, decoded = 0;
    for (long long round = std::atoll(words[2]); round--;) {
        const Bytes content = mutated(seeds[below(seeds.size())]);
        const sg::Index size = content.size(), first = 0;
        std::vector<sg::MiniseedRecord> table(size / 40 + 1);
        sg::Index totals[3];
        sg::scan_miniseed<float>(0, 1, content.data(), size, size, 1,
                                 reinterpret_cast<sg::Byte*>(table.data()), totals);
        for (sg::Index row = 0; row < totals[0]; ++row, ++records) {
            sg::MiniseedRecord record = table[row];
            const auto start = content.begin() + record.offset;
            const Bytes own(start, start + record.length);
            std::vector<float> samples(record.samples);
            record.offset = 0;
            sg::decode_miniseed<float>(0, 1, own.data(), reinterpret_cast<sg::Byte*>(&record),
                                       &first, samples.data());
            decoded += samples[0] == samples[0] ? samples.size() : 0;
        }
    }
    std::printf("%lld %lld\n", records, decoded);
}
