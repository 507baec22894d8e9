#include <algorithm>

#include "check.hpp"

using namespace pyhydro;

namespace {

Problem field(int nodes) {
  std::vector<double> depths;
  for (int k = 0; k < nodes; ++k) depths.push_back(0.1 * k * k);
  Problem problem =
      column_problem(depths, dry_column().soils[0], {InitialState::Kind::head, {-80}});
  problem.roots.shares.assign(nodes, 1.0 / nodes);
  const Condition top{Condition::Kind::weather, {2e-3}, {1e-6, 3e-6, -15000.0, 0.5}};
  problem.stages = {{{top, {Condition::Kind::free_drainage, {}}}, {3000.0}}};
  return problem;
}

}  // namespace

TEST(columns_of_several_lengths_match_steppers) {
  const std::vector<Soil> soils = dry_column().soils;
  std::vector<Columns::Member> members;
  for (int k = 0; k < 25; ++k) members.push_back({k % 2, soils});
  Columns columns({field(12), field(17)}, members, {}, 2);
  Stepper alone(field(17));
  const Weather dry{5e-6, 3e-6};
  columns.advance(1500.0);
  columns.set_weather(std::vector{0.0}, {&dry, 1});
  columns.advance(40000.0);
  alone.advance(1500.0);
  alone.set_condition(kTop, {Condition::Kind::weather, {0.0}, dry});
  alone.advance(40000.0);
  CHECK(close(columns.balance(1).drainage, alone.balance().drainage, 2e-3));
  CHECK(close(columns.balance(1).runoff, alone.balance().runoff, 2e-3));
  CHECK(std::ranges::equal(columns.heads(1), columns.heads(23)));
  CHECK(columns.share_in_lanes() > 0.9 && columns.mass_balance_error(0) < 1e-5);
}

TEST(columns_take_a_state_and_other_soils) {
  const Soil other("gardner", {0.05, 0.4, 1e-3, 0.03});
  Columns columns(field(12), dry_column().soils);
  columns.advance(100.0);
  columns.set_water_contents(0, std::vector(12, 0.3));
  columns.set_soils(std::vector<std::vector<Soil>>{{other}});
  Columns copy = columns;
  copy.restore(columns.save());
  for (Columns* own : {&columns, &copy}) own->advance(600.0);
  CHECK(std::ranges::equal(columns.heads(0), copy.heads(0)));
  // What the last iteration in a lane leaves is made up by later steps, but a lost change would
  // stay.
  columns.advance(1e5);
  CHECK(columns.mass_balance_error(0) < 1e-8 && columns.added_water(0) != 0.0);
}

TEST(columns_keep_soils_that_differ_only_in_anisotropy) {
  const std::vector<double> values{0.05, 0.4, 1e-3, 0.03};
  const std::vector<Soil> soils{{"gardner", values, 1.0}, {"gardner", values, 3.0}};
  CHECK(Columns(field(12), soils).soils(1)[0].anisotropy() == 3.0);
}
