// Runs a kernel block by block and warp by warp. program.py calls the functions at the end.
#include <fenv.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "hooks.hpp"
#include "operations.hpp"

// Repeated in program.py.
struct Launch {
    const Instruction* code;
    const u64* initial;  // each register's first value
    const u8* is_local;  // whether that is an offset into the thread's local memory
    u32 registers, frame_bytes, shared_bytes, checks_races;
    u32 grid[3], block[3];
    // What it gives back.
    Counts counts;
    const char* fault;
    u32 fault_at, fault_thread;
};

// The first registers, as ptx.py numbers them. Each but the last has an x, a y and a z.
enum Special { THREAD = 0, BLOCK_SIZE = 3, BLOCK = 6, GRID_SIZE = 9, LANE = 12 };

static u32 lanes_passing(const Warp& warp, const Instruction& instruction) {
    if (instruction.guard < 0) return ~0u;
    u32 lanes = 0;
    for (int lane = 0; lane < LANES; ++lane)
        lanes |= (warp.registers[instruction.guard].low[lane] & 1) << lane;
    return instruction.is_negated ? ~lanes : lanes;
}

static void compute(Warp& warp, const Instruction& instruction) {
    constexpr int MODES[] = {FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD};
    if (instruction.rounding) fesetround(MODES[instruction.rounding]);
    instruction.operation(warp, instruction);
    if (instruction.rounding) fesetround(FE_TONEAREST);
}

// Lanes that part run one path after the other, and go on together from where the paths meet.
static void diverge(Warp& warp, const Instruction& branch, u32 taking, u32 staying) {
    const int next = warp.paths.back().at + 1;
    if (warp.paths.back().meeting == branch.meeting)
        warp.paths.pop_back();
    else
        warp.paths.back().at = branch.meeting;
    warp.paths.push_back({next, branch.meeting, staying});
    warp.paths.push_back({branch.target, branch.meeting, taking});
}

// True if the warp has stopped at a barrier, and false if it has ended.
static bool run_warp(Warp& warp, const Instruction* code) {
    while (!warp.paths.empty()) {
        Path& path = warp.paths.back();
        const u32 lanes = path.lanes & warp.live;
        if (!lanes || path.at == path.meeting) {
            warp.paths.pop_back();
            continue;
        }
        const Instruction& instruction = code[path.at];
        const u32 passing = lanes & lanes_passing(warp, instruction);
        ++warp.instructions;
        memory.counts.thread_instructions += std::popcount(lanes);
        if (!passing) {
            ++path.at;
        } else if (instruction.flow == COMPUTE) {
            warp.activate(passing);
            compute(warp, instruction);
            ++path.at;
        } else if (instruction.flow == BRANCH && passing == lanes) {
            path.at = instruction.target;
        } else if (instruction.flow == BRANCH) {
            diverge(warp, instruction, passing, lanes & ~passing);
        } else if (instruction.flow == EXIT) {
            warp.live &= ~passing;
            ++path.at;
        } else if (instruction.flow == BARRIER) {
            if (passing != warp.live) throw Fault{"divergent sync", std::countr_zero(passing)};
            ++path.at;
            return true;
        } else {
            throw Fault{"trap or unknown instruction", std::countr_zero(passing)};
        }
    }
    return false;
}

static void prepare(Warp& warp, const Launch& launch, u32 first) {
    warp.registers.resize(launch.registers);
    for (u32 at = 0; at < launch.registers; ++at)
        for (int lane = 0; lane < LANES; ++lane) {
            const u64 frame = u64(warp.frames) + lane * launch.frame_bytes;
            warp.registers[at].set(lane, launch.initial[at] + (launch.is_local[at] ? frame : 0));
        }
    for (int lane = 0; lane < LANES; ++lane) {
        warp.registers[LANE].set(lane, lane);
        for (u32 axis = 0, rest = first + lane; axis < 3; rest /= launch.block[axis++]) {
            warp.registers[THREAD + axis].set(lane, rest % launch.block[axis]);
            warp.registers[BLOCK_SIZE + axis].set(lane, launch.block[axis]);
            warp.registers[GRID_SIZE + axis].set(lane, launch.grid[axis]);
        }
    }
}

static void run_block(std::vector<Warp>& warps, Launch& launch, u64 block, u32 threads) {
    memset(memory.shared_bytes, 0xff, launch.shared_bytes);  // NaN
    memory.block_thread += LANES * warps.size();
    for (u32 at = 0; at < warps.size(); ++at) {
        Warp& warp = warps[at];
        const u32 lanes = threads - at * LANES;
        warp.live = lanes < LANES ? (1u << lanes) - 1 : ~0u;
        warp.paths = {{0, -1, warp.live}};
        warp.first_thread = memory.block_thread + at * LANES;
        warp.instructions = warp.synced_at = 0;
        for (u64 axis = 0, rest = block; axis < 3; rest /= launch.grid[axis++])
            std::fill_n(warp.registers[BLOCK + axis].low, LANES, rest % launch.grid[axis]);
    }
    memory.clock = memory.barrier_at = 0;
    for (bool is_waiting = true; is_waiting; memory.barrier_at = ++memory.clock) {
        is_waiting = false;
        for (Warp& warp : warps) {
            try {
                is_waiting |= run_warp(warp, launch.code);
            } catch (const Fault& fault) {
                launch.fault = fault.kind, launch.fault_at = warp.paths.back().at;
                launch.fault_thread = block * threads + (&warp - &warps[0]) * LANES + fault.lane;
                return;
            }
        }
    }
    for (const Warp& warp : warps) {
        memory.counts.warp_instructions += warp.instructions;
        memory.counts.longest_warp = std::max(memory.counts.longest_warp, warp.instructions);
    }
}

extern "C" void run(Launch& launch) {
    fenv_t saved;
    fegetenv(&saved);
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() | 0x8040);  // CuPy compiles with denormals flushed to zero
#endif
    const u32 threads = launch.block[0] * launch.block[1] * launch.block[2];
    std::vector<Warp> warps((threads + LANES - 1) / LANES);
    std::vector<char> frames(warps.size() * LANES * launch.frame_bytes, char(0xff));
    for (u32 at = 0; at < warps.size(); ++at) {
        warps[at].frames = frames.data() + at * LANES * launch.frame_bytes;
        prepare(warps[at], launch, at * LANES);
    }
    memory.counts = {};
    memory.checks_races = launch.checks_races, memory.frame_bytes = launch.frame_bytes;
    memory.shared.size = launch.shared_bytes;
    memory.launch_thread = memory.block_thread += 1024;  // past the last launch's last block
    const u64 blocks = u64(launch.grid[0]) * launch.grid[1] * launch.grid[2];
    for (u64 block = 0; block < blocks && !launch.fault; ++block)
        run_block(warps, launch, block, threads);
    launch.counts = memory.counts;
    fesetenv(&saved);
}

extern "C" Operation operation_named(const char* name) {
    if (operations.empty()) define_operations();
    const auto found = operations.find(name);
    return found == operations.end() ? nullptr : found->second;
}

extern "C" u64 shared_window() { return memory.shared.start; }

extern "C" void allow(u64 start, u64 size) { memory.allocations[start + size] = {start, size}; }

extern "C" void forbid(u64 start, u64 size) {
    free(memory.allocations[start + size].words);
    memory.allocations.erase(start + size);
}
