// Parallel work is a list of tasks, from which the threads draw those of their rank's share.
#pragma once

#include <omp.h>

#include <atomic>
#include <chrono>
#include <exception>

#include "runtime/share.hpp"

namespace pyqc {

// Set by the bindings. It throws if the user has pressed Ctrl-C.
inline void (*check_interrupt)() = nullptr;

namespace detail {

struct Cancelled {};

struct Watch {
    std::atomic<bool>& stop;
    bool hears_interrupts;  // only Python's own thread does
    std::chrono::steady_clock::time_point last_check = std::chrono::steady_clock::now();
};

inline thread_local Watch* watch = nullptr;

}  // namespace detail

// Throws if the user has pressed Ctrl-C, or another task has failed. Tasks that may last a second call it.
inline void poll_interrupt() {
    detail::Watch* watch = detail::watch;
    if (!watch) return;
    if (watch->stop) throw detail::Cancelled{};
    const auto now = std::chrono::steady_clock::now();
    if (!watch->hears_interrupts || now - watch->last_check < std::chrono::milliseconds(100)) return;
    watch->last_check = now;
    check_interrupt();
}

// Calls body(task, thread) for this rank's share of `count` tasks. An exception or an interrupt
// stops the handing out of tasks and is thrown from here.
template <class Body>
void run_tasks(long count, const Share& share, Body&& body) {
    Dealer dealer(share);
    std::atomic<bool> stop{false};
    std::exception_ptr failure;
    const bool outermost = omp_get_level() == 0;
#pragma omp parallel if (outermost && count > 1)
    {
        const int thread = omp_get_thread_num();
        detail::Watch own{stop, thread == 0 && check_interrupt};
        if (outermost) detail::watch = &own;
        try {
            for (long task; (task = dealer.next()) < count;) {
                poll_interrupt();
                body(task, thread);
            }
        } catch (...) {
            if (!stop.exchange(true)) failure = std::current_exception();
        }
        if (outermost) detail::watch = nullptr;
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace pyqc
