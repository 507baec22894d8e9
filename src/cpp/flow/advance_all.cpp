#include <algorithm>
#include <atomic>
#include <exception>
#include <string>
#include <system_error>
#include <thread>

#include "pyhydro/errors.hpp"
#include "pyhydro/stepper.hpp"

namespace pyhydro {
namespace {

// A step of one column takes some 50 microseconds, about as long as it takes to start a thread.
constexpr std::size_t kLeastPerThread = 4;

void require_different(std::span<Stepper* const> steppers) {
  std::vector<Stepper*> sorted(steppers.begin(), steppers.end());
  std::ranges::sort(sorted);
  require(std::ranges::adjacent_find(sorted) == sorted.end(), "a stepper is listed twice");
  require(sorted.empty() || sorted.front() != nullptr, "a pointer is null");
}

}  // namespace

void advance_all(std::span<Stepper* const> steppers, double time, int threads) {
  require(threads >= 0, "the number of threads cannot be negative");
  require_different(steppers);
  for (const Stepper* stepper : steppers) {
    require(time >= stepper->time(), "the time must be finite, and cannot go backwards");
  }
  std::vector<std::exception_ptr> errors(steppers.size());
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> interrupted = false;
  std::exception_ptr interruption;
  const auto work = [&] {
    for (std::size_t k = next++; k < steppers.size() && !interrupted; k = next++) {
      try {
        steppers[k]->advance(time);
      } catch (const SolveFailure& error) {
        errors[k] = std::make_exception_ptr(
            SolveFailure("stepper " + std::to_string(k) + ": " + error.what()));
      } catch (...) {
        if (!interrupted.exchange(true)) interruption = std::current_exception();
      }
    }
  };
  const std::size_t wanted = threads > 0 ? threads : std::thread::hardware_concurrency();
  std::vector<std::thread> helpers;
  helpers.reserve(std::min(wanted, steppers.size() / kLeastPerThread));
  try {
    while (helpers.size() + 1 < std::min(wanted, steppers.size() / kLeastPerThread)) {
      helpers.emplace_back(work);
    }
  } catch (const std::system_error&) {
    // The threads that there are will do the work.
  }
  work();
  for (std::thread& helper : helpers) helper.join();
  if (interruption) std::rethrow_exception(interruption);
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace pyhydro
