// Threads that live for one call, however many steps it takes, and share out chunks of rows.
#pragma once
#include <pthread.h>
#include <sched.h>

constexpr int MAX_THREADS = 256;

// Steps are too short to sleep between, so wait busily, but let others run if it takes long.
template <class Ready>
static void wait_until(Ready ready) {
    for (int spins = 0; !ready(); ++spins) {
        if (spins > 200) sched_yield();
#if defined(__x86_64__)
        __builtin_ia32_pause();
#endif
    }
}

class ThreadTeam {
    alignas(64) int members = 0;
    alignas(64) int arrived = 0;
    alignas(64) unsigned round = 0;

public:
    int size() const { return members; }

    void barrier() {
        if (members == 1) return;
        const unsigned mine = __atomic_load_n(&round, __ATOMIC_ACQUIRE);
        if (__atomic_add_fetch(&arrived, 1, __ATOMIC_ACQ_REL) < members)
            return wait_until([&] { return __atomic_load_n(&round, __ATOMIC_ACQUIRE) != mine; });
        __atomic_store_n(&arrived, 0, __ATOMIC_RELAXED);
        __atomic_store_n(&round, mine + 1, __ATOMIC_RELEASE);
    }

    // Calls work(member) on up to `wanted` threads: on fewer if the system grants no more.
    template <class Work>
    void run(int wanted, Work work) {
        struct Start { ThreadTeam* team; Work* work; int member; pthread_t thread; } starts[MAX_THREADS];
        const auto enter = [](void* argument) -> void* {
            const Start& start = *static_cast<Start*>(argument);
            wait_until([&] { return __atomic_load_n(&start.team->members, __ATOMIC_ACQUIRE) > 0; });
            (*start.work)(start.member);
            return nullptr;
        };
        int started = 1;
        for (; started < wanted && started < MAX_THREADS; ++started) {
            starts[started] = {this, &work, started, {}};
            if (pthread_create(&starts[started].thread, nullptr, enter, &starts[started]) != 0) break;
        }
        __atomic_store_n(&members, started, __ATOMIC_RELEASE);
        work(0);
        for (int member = 1; member < started; ++member) pthread_join(starts[member].thread, nullptr);
    }
};

// Each member gets a run of neighbouring chunks, which suits its cache, then helps the others.
class WorkQueues {
    struct alignas(64) { int next, end; } runs[MAX_THREADS];

public:
    // Costs may be changing meanwhile. Any values give a complete plan.
    void plan(int members, int first, int end, const int* costs) {
        const auto cost = [&](int chunk) { return 1 + __atomic_load_n(&costs[chunk], __ATOMIC_RELAXED); };
        long long total = 0, given = 0;
        for (int chunk = first; chunk < end; ++chunk) total += cost(chunk);
        for (int member = 0, chunk = first; member < members; ++member) {
            runs[member].next = chunk;
            while (chunk < end && (member == members - 1 || given * members < total * (member + 1)))
                given += cost(chunk++);
            runs[member].end = chunk;
        }
    }

    template <class Work>
    void take(int member, int members, Work work) {
        for (int helped = 0; helped < members; ++helped) {
            auto& run = runs[(member + helped) % members];
            while (__atomic_load_n(&run.next, __ATOMIC_RELAXED) < run.end) {
                const int chunk = __atomic_fetch_add(&run.next, 1, __ATOMIC_RELAXED);
                if (chunk < run.end) work(chunk);
            }
        }
    }
};
