#include <algorithm>
#include <functional>

#include "host/side_by_side.hpp"
#include "pyhydro/stepper.hpp"

namespace pyhydro {
namespace {

// A step of one column takes some 50 microseconds, about as long as it takes to start a thread.
constexpr std::size_t kLeastPerThread = 4;

void require_different(std::span<Stepper* const> steppers) {
  std::vector<Stepper*> sorted(steppers.begin(), steppers.end());
  // With std::ranges::sort, Clang 14 takes the operator< of lanes for one of pointers.
  std::sort(sorted.begin(), sorted.end(), std::less<Stepper*>());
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
  SideBySide runs(steppers.size(), "stepper");
  runs.run(threads, kLeastPerThread, [&] {
    while (const std::optional<std::size_t> index = runs.take()) {
      try {
        steppers[*index]->advance(time);
      } catch (const SolveFailure& error) {
        runs.fail(*index, error);
      }
    }
  });
}

}  // namespace pyhydro
