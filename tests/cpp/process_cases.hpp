// For each process, a problem in which it acts. process_tests.cpp checks the derivatives in each.
#pragma once

#include <map>
#include <string_view>

#include "check.hpp"

using ProcessCase = pyhydro::Problem (*)(const pyhydro::Soil&);

inline std::map<std::string_view, ProcessCase>& process_cases() {
  static std::map<std::string_view, ProcessCase> cases;
  return cases;
}

#define PROCESS_CASE(id, name)                                                              \
  static pyhydro::Problem id(const pyhydro::Soil&);                                         \
  [[maybe_unused]] static const bool id##_entry = process_cases().emplace(name, id).second; \
  static pyhydro::Problem id(const pyhydro::Soil& soil)

/// 20 cm of soil at a water content, so that the initial head depends on the parameters too. Each
/// entry of `stages` has the conditions at the top and the bottom for 2,000 s.
inline pyhydro::Problem staged_column(const pyhydro::Soil& soil, double theta,
                                      const std::vector<std::vector<pyhydro::Condition>>& stages) {
  std::vector<double> depths;
  for (int node = 0; node <= 10; ++node) depths.push_back(0.2 * node * node);
  auto problem = column_problem(depths, soil, {pyhydro::InitialState::Kind::theta, {theta}});
  for (const auto& conditions : stages) {
    const double start = 2000.0 * problem.stages.size();
    problem.stages.push_back({conditions, pyhydro::graded_steps(start, start + 2000, 200, 12)});
  }
  return problem;
}
