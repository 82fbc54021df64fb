// Which tasks of a list a rank does.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <vector>

namespace pyqc {

// Rank r owns tasks r, r + size, ... Sorting the tasks by falling cost balances the shares.
// The ranks of a node may pool theirs, so that a fast rank takes work from a slow one. They must then run the
// same lists in the same order.
struct Share {
    int rank = 0;
    int size = 1;
    std::vector<int> pooled = {};  // the ranks in rising order, this one among them
    uint64_t* board = nullptr;     // in their shared memory: the ticket, then the lists that each has begun
};

// Hands out one list's tasks in rising order, to any number of threads.
class Dealer {
public:
    explicit Dealer(const Share& share) : share(share) {
        if (share.board) first = ++share.board[1 + (std::ranges::find(share.pooled, share.rank) - share.pooled.begin())] << 32;
    }

    // The list is done once this is beyond its end.
    long next() {
        if (!share.board) return drawn++ * share.size + share.rank;
        // The ticket holds the list's number above the count of its draws, so it never has to be reset.
        std::atomic_ref<uint64_t> ticket(*share.board);
        uint64_t seen = ticket, own;
        do {
            own = std::max(seen, first);
            if (own >> 32 != first >> 32) return std::numeric_limits<long>::max();  // another rank saw the end
        } while (!ticket.compare_exchange_weak(seen, own + 1));
        const uint64_t draw = own - first, ranks = share.pooled.size();
        return long(draw / ranks) * share.size + share.pooled[draw % ranks];
    }

private:
    const Share& share;
    std::atomic<long> drawn{0};
    uint64_t first = 0;  // this list's first ticket
};

}  // namespace pyqc
