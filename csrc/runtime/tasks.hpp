// Parallel work is a list of tasks: ranks take fixed shares of it, and threads draw from a rank's share.
#pragma once

#include <omp.h>

#include <atomic>
#include <chrono>
#include <exception>

namespace pyqc {

// This rank does tasks rank, rank + size, ... Sorting the tasks by falling cost balances the shares.
struct Share {
    int rank = 0;
    int size = 1;
};

// Set by the bindings. It throws if the user has pressed Ctrl-C.
inline void (*check_interrupt)() = nullptr;

// Calls body(task, thread) for this rank's share of `count` tasks. An exception or an interrupt
// stops the handing out of tasks and is thrown from here, so a task should last well under a second.
template <class Body>
void run_tasks(long count, Share share, Body&& body) {
    using Clock = std::chrono::steady_clock;
    std::atomic<long> next{0};
    std::atomic<bool> stop{false};
    std::exception_ptr failure;
    const bool outermost = omp_get_level() == 0;
#pragma omp parallel if (outermost && count > 1)
    {
        const int thread = omp_get_thread_num();
        auto last_check = Clock::now();
        try {
            while (!stop) {
                const long task = next++ * share.size + share.rank;
                if (task >= count) break;
                body(task, thread);
                const bool may_check = outermost && thread == 0 && check_interrupt;
                if (may_check && Clock::now() - last_check > std::chrono::milliseconds(100)) {
                    check_interrupt();
                    last_check = Clock::now();
                }
            }
        } catch (...) {
            if (!stop.exchange(true)) failure = std::current_exception();
        }
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace pyqc
