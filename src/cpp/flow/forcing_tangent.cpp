#include "flow/forcing_tangent.hpp"

#include <utility>

#include "flow/records.hpp"

namespace pyhydro {

ForcingTangent::ForcingTangent(const Problem& problem, std::vector<Seed> seeds)
    : patches(problem.patches.size()), seeds_(std::move(seeds)) {
  for (const auto& [change, lane] : seeds_) {
    const Roots& own = change->roots;
    if (own.shares.empty()) continue;
    const Stress& s = own.stress;
    const std::pair<Lanes*, double> numbers[] = {{&roots.h1, s.h1},
                                                 {&roots.h2, s.h2},
                                                 {&roots.h3_high, s.h3_high},
                                                 {&roots.h3_low, s.h3_low},
                                                 {&roots.h4, s.h4},
                                                 {&roots.high_rate, s.high_rate},
                                                 {&roots.low_rate, s.low_rate},
                                                 {&roots.h50, s.h50},
                                                 {&roots.exponent, s.exponent},
                                                 {&roots.compensation, own.compensation}};
    for (const auto& [lanes, value] : numbers) lanes->lane[lane] = value;
    roots.shares.resize(own.younger.size() + 1, std::vector<Lanes>(own.shares.size()));
    for (std::size_t age = 0; age < roots.shares.size(); ++age) {
      const std::vector<double>& shares = age < own.younger.size() ? own.younger[age] : own.shares;
      for (std::size_t node = 0; node < shares.size(); ++node) {
        roots.shares[age][node].lane[lane] = shares[node];
      }
    }
  }
}

void ForcingTangent::move_to(std::size_t stage, std::size_t record) {
  for (const auto& [change, lane] : seeds_) {
    if (change->stages.empty()) continue;
    const auto& conditions = conditions_of_record(change->stages[stage], record, room_);
    for (std::size_t patch = 0; patch < patches.size(); ++patch) {
      const Condition& own = conditions[patch];
      if (own.kind != Condition::Kind::weather) continue;
      patches[patch].rain.lane[lane] = own.values.front();
      patches[patch].evaporation.lane[lane] = own.weather.evaporation;
      patches[patch].transpiration.lane[lane] = own.weather.transpiration;
      patches[patch].interception.lane[lane] = own.weather.interception;
      patches[patch].rooting.lane[lane] = own.weather.rooting;
    }
  }
}

}  // namespace pyhydro
