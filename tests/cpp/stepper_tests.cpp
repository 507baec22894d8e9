#include <algorithm>
#include <limits>
#include <thread>

#include "check.hpp"

using namespace pyhydro;
using Kind = Condition::Kind;

namespace {

/// Rain that comes and goes, with roots below.
void weather(Stepper& soil, int first, int last) {
  for (int piece = first; piece < last; ++piece) {
    soil.set_condition(kTop, {Kind::rain, {piece % 3 * 2e-3}});
    soil.set_sinks(std::vector{1e-7 * (piece % 2)});
    soil.advance(200.0 * (piece + 1));
  }
}

}  // namespace

TEST(pieces_match_one_run) {
  Problem problem = dry_column();
  problem.stages = {
      {{{Kind::head, {-2.0}}, {Kind::free_drainage, {}}}, graded_steps(0, 1800, 1, 200)}};
  const Solution whole = simulate(problem, {{{Gauge::Kind::volume, kTop, {}, {1800.0}}}, {}, {}});
  Stepper soil(problem);
  for (double time : {0.3, 7.0, 7.0, 7.000001, 400.0, 1800.0}) soil.advance(time);
  CHECK(close(soil.volume(kTop), whole.values[0], 2e-3));
  CHECK(soil.mass_balance_error() < 1e-8);
}

TEST(the_water_in_a_reservoir_counts_as_ponded) {
  Problem problem = dry_column();
  problem.reservoir = {kTop, 1.0};
  problem.stages = {{{{Kind::pour, {5.0, 0.0}}, {}}, {100.0}}, {{{}, {}}, {200.0}}};
  Stepper soil(problem);
  soil.advance(100.0);
  CHECK(close(soil.balance().ponded, 5.0 - soil.volume(kTop), 1e-8));
  CHECK(soil.balance_rates().ponded == -soil.rate(kTop));
  soil.advance(200.0);
  CHECK(soil.balance().ponded == 0.0);
}

TEST(a_pour_without_a_reservoir_is_refused_at_once) {
  Stepper soil(dry_column());
  CHECK(throws<InvalidInput>([&] { soil.set_condition(kTop, {Kind::pour, {5.0, 0.0}}); }));
  soil.advance(100.0);
}

TEST(a_restored_state_and_a_copy_repeat_bit_for_bit) {
  Stepper soil(dry_column());
  weather(soil, 0, 3);
  const std::vector<double> saved = soil.save();
  Stepper copy = soil, other(dry_column());
  weather(soil, 3, 6);
  const std::vector<double> first = soil.save();
  soil.restore(saved);
  other.restore(saved);
  for (Stepper* again : {&soil, &copy, &other}) {
    weather(*again, 3, 6);
    CHECK(again->save() == first);
  }
}

TEST(two_threads_give_the_results_of_one) {
  const Problem problem = dry_column();
  Stepper alone(problem), first(problem), second(problem);
  weather(alone, 0, 4);
  std::thread other([&] { weather(first, 0, 4); });
  weather(second, 0, 4);
  other.join();
  CHECK(first.save() == alone.save() && second.save() == alone.save());
}

TEST(bad_input_throws_and_changes_nothing) {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  Stepper soil(dry_column());
  weather(soil, 0, 2);
  const std::vector<double> saved = soil.save();
  CHECK(throws<InvalidInput>([&] { soil.advance(1.0); }));
  CHECK(throws<InvalidInput>([&] { soil.advance(kNan); }));
  CHECK(throws<InvalidInput>([&] { soil.set_condition(2, {}); }));
  CHECK(throws<InvalidInput>([&] { soil.set_condition(kTop, {Kind::head, {kNan}}); }));
  CHECK(throws<InvalidInput>([&] { soil.set_condition(kTop, {Kind::head, {}}); }));
  CHECK(throws<InvalidInput>([&] { soil.set_sinks(std::vector{0.0, 0.0}); }));
  CHECK(throws<InvalidInput>([&] { soil.set_sinks(std::vector{kNan}); }));
  CHECK(throws<InvalidInput>([&] { soil.rate(-1); }));
  CHECK(throws<InvalidInput>([&] { soil.read({Gauge::Kind::head, 0, {{99}, {1.0}}, {}}); }));
  CHECK(throws<InvalidInput>([&] { soil.restore({}); }));
  CHECK(throws<InvalidInput>([&] { soil.restore(Stepper(dry_column(loam(1e-3))).save()); }));
  for (std::size_t index = 0; index < saved.size(); index += 7) {
    std::vector<double> damaged = saved;
    damaged[index] += 1.0;
    CHECK(throws<InvalidInput>([&] { soil.restore(damaged); }));
    CHECK(throws<InvalidInput>([&] { soil.restore(std::span(saved).first(index)); }));
  }
  CHECK(soil.save() == saved);
}

TEST(a_failure_leaves_a_state_to_go_on_from) {
  Stepper soil(dry_column());
  soil.set_condition(kTop, {Kind::flux, {1e-2}});
  CHECK(throws<SolveFailure>([&] { soil.advance(1e5); }));
  CHECK(soil.time() > 0.0 && soil.time() < 1e5);
  soil.set_condition(kTop, {});
  soil.set_condition(kBottom, {Kind::free_drainage, {}});
  soil.advance(soil.time() + 100.0);
  CHECK(soil.volume(kBottom) < 0.0 && soil.mass_balance_error() < 1e-6);
}

TEST(the_balance_of_columns_under_weather_closes) {
  Stepper dry(dry_column()), wet(dry_column());
  const std::size_t nodes = dry.heads().size();
  dry.set_roots({std::vector(nodes, 1.0 / static_cast<double>(nodes)), {}});
  dry.set_condition(kTop, {Kind::weather, {0.0}, {1e-4, 1e-6, -2000.0, 0.0}});
  wet.set_condition(kTop, {Kind::weather, {5e-3}, {1e-6, 0.0, -2000.0, 0.5}});
  advance_all(std::vector{&dry, &wet}, 2e4);
  CHECK(close(dry.heads()[0], -2000.0, 1e-9) && close(wet.heads()[0], 0.5, 1e-9));
  CHECK(dry.balance().transpiration > 0.0 && dry.balance().evaporation < 2.0);
  CHECK(close(wet.balance().ponded, 0.5, 1e-9));
  CHECK(close(wet.balance().runoff + wet.balance().infiltration, 100.0 - 0.5, 1e-9));
  for (const Balance& b : {dry.balance(), wet.balance()}) {
    CHECK(close(b.infiltration - b.evaporation - b.transpiration - b.drainage, b.storage, 1e-6));
  }
}
