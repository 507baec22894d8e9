// Independent runs, shared out among threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <optional>
#include <sstream>
#include <system_error>
#include <thread>
#include <vector>

#include "pyhydro/errors.hpp"

namespace pyhydro {

/// Each thread takes the next run when it has room for one. A run that fails does not hold up the
/// others, but any other exception, as from a poll, ends the work early.
class SideBySide {
 public:
  /// `name` is what a run is called in the message of its failure.
  SideBySide(std::size_t runs, const char* name) : name_(name), failures_(runs) {}

  std::optional<std::size_t> take() {
    const std::size_t index = next_++;
    return index < failures_.size() && !interrupted_ ? std::optional(index) : std::nullopt;
  }

  void fail(std::size_t index, const SolveFailure& error) {
    std::ostringstream message;
    message << name_ << ' ' << index << ": " << error.what();
    failures_[index] = std::make_exception_ptr(SolveFailure(message.str()));
  }

  /// Calls `work` in so many `threads`, or with zero on all cores, but in none that would have
  /// fewer than the `least` runs. Then throws the failure of the first run that had one.
  template <class Work>
  void run(int threads, std::size_t least, Work&& work) {
    const auto guarded = [&] {
      try {
        work();
      } catch (...) {
        if (!interrupted_.exchange(true)) interruption_ = std::current_exception();
      }
    };
    const std::size_t wanted = threads > 0 ? threads : std::thread::hardware_concurrency();
    const std::size_t count = std::min(wanted, failures_.size() / least);
    std::vector<std::thread> helpers;
    helpers.reserve(count);
    try {
      while (helpers.size() + 1 < count) helpers.emplace_back(guarded);
    } catch (const std::system_error&) {
      // The threads that there are will do the work.
    }
    guarded();
    for (std::thread& helper : helpers) helper.join();
    if (interruption_) std::rethrow_exception(interruption_);
    for (const std::exception_ptr& failure : failures_) {
      if (failure) std::rethrow_exception(failure);
    }
  }

 private:
  const char* name_;
  std::vector<std::exception_ptr> failures_;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<bool> interrupted_ = false;
  std::exception_ptr interruption_;
};

}  // namespace pyhydro
