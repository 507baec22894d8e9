// All that the next time step depends on, and what can be read from it.
#pragma once

#include <array>
#include <vector>

#include "flow/medium.hpp"
#include "flow/samples.hpp"
#include "flow/step_rule.hpp"

namespace pyhydro {

struct State {
  double time = 0.0;
  double stage_start = 0.0;
  Past<double> root_time;            ///< since the stage began
  std::vector<double> head;          ///< per node
  std::vector<double> stored;        ///< per cell
  std::vector<Past<double>> water;   ///< per node
  Past<Samples> trend;               ///< per cell, for extrapolating
  std::vector<double> rate;          ///< per patch: inflow
  std::vector<Past<double>> volume;  ///< per patch: cumulative inflow

  /// The accounts that Balance has beyond those of the patches.
  enum Account { kRain, kRunoff, kInfiltration, kEvaporation, kTranspiration, kAccounts };
  std::array<double, kAccounts> flows{};
  std::array<Past<double>, kAccounts> totals{};
  double initial_ponds = 0.0;  ///< the water that stood on the soil at time zero
  double last_step = 0.0;      ///< the length of the last one in this record, if any
};

/// Calls `visit` on each number that a State of the first layout has, always in the same order.
template <class AnyState, class Visit>
void for_each_number(AnyState& state, Visit&& visit) {
  const auto both = [&](auto& past) {
    visit(past.last);
    visit(past.before_last);
  };
  visit(state.time);
  visit(state.stage_start);
  both(state.root_time);
  for (auto* values : {&state.head, &state.stored, &state.rate}) {
    for (auto& value : *values) visit(value);
  }
  for (auto* values : {&state.water, &state.volume}) {
    for (auto& value : *values) both(value);
  }
  for (auto* s : {&state.trend.last, &state.trend.before_last}) {
    for (auto* values :
         {&s->head, &s->stored, &s->potential, &s->conductivity, &s->capacity, &s->slope}) {
      for (auto& value : *values) visit(value);
    }
  }
}

/// The same for the numbers that the second layout adds.
template <class AnyState, class Visit>
void for_each_added_number(AnyState& state, Visit&& visit) {
  for (auto& flow : state.flows) visit(flow);
  for (auto& total : state.totals) {
    visit(total.last);
    visit(total.before_last);
  }
  visit(state.initial_ponds);
  visit(state.last_step);
}

/// The flows through the first so many `patches` count.
Balance balance(const Medium& medium, const State& state, std::size_t patches);
Balance balance_rates(const State& state, std::size_t patches);

double read(const Gauge& gauge, const Medium& medium, const State& state);

/// Per node; the volume-weighted mean on a layer boundary.
std::vector<double> water_contents(const Medium& medium, const State& state);

}  // namespace pyhydro
