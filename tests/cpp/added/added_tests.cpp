#include "flow/processes/standpipe.hpp"
#include "process_cases.hpp"
#include "tank.hpp"

using namespace pyhydro;

namespace {

Condition standpipe(double level, double area) {
  return {processes::Standpipe::kKind, {level, area}};
}

}  // namespace

// It is filled, left out for a stage, and filled again.
PROCESS_CASE(standpipe_case, "standpipe") {
  const Condition drains{Condition::Kind::free_drainage, {}};
  return staged_column(soil, 0.3,
                       {{standpipe(30, 0.2), drains}, {{}, drains}, {standpipe(20, 0.5), drains}});
}

PROCESS_CASE(tank_case, "tank") {
  const Condition tank{processes::Tank::kKind, {}};
  return staged_column(soil, 0.3, {{tank, {}}, {{}, {}}, {tank, {}}});
}

// By Darcy's law, the drop in total head across a saturated core decays exponentially.
TEST(a_standpipe_falls_as_in_a_falling_head_test) {
  const double ks = 7e-4, length = 10, area = 0.1, level = 40, end = 1500;
  Problem core = column_problem({0, 2, 5, length}, loam(ks), {InitialState::Kind::head, {0.0}});
  core.stages = {
      {{standpipe(level, area), {Condition::Kind::head, {0.0}}}, graded_steps(0, end, end, 200)}};
  const Gauge head{Gauge::Kind::head, 0, {{0}, {1.0}}, {end}};
  const Gauge inflow{Gauge::Kind::volume, 0, {}, {end}};
  const Solution run = simulate(core, {{head, inflow}, {}, {}});
  CHECK(close(run.values[0] + length, (level + length) * std::exp(-ks * end / (area * length)),
              1e-4));
  CHECK(close(run.values[1], area * (level - run.values[0]), 1e-9));
  CHECK(std::abs(run.mass_balance_error) < 1e-9);

  Stepper stepper(core);
  stepper.advance(end / 2);
  Stepper restored(core);
  restored.restore(stepper.save());
  restored.advance(end);
  CHECK(close(restored.volume(0), run.values[1], 2e-3));
}
