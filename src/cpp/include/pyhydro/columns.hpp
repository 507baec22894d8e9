// Many columns of soil inside a host's own time loop.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "pyhydro/stepper.hpp"

namespace pyhydro {

/// Each column behaves as a Stepper does, and its results agree with one within the error of the
/// steps. They do not depend on the other columns, or on the number of threads.
///
/// Under weather, and over a bottom that is closed or drains freely, four columns at a time share
/// the vector instructions of a core. Under any other condition, with hysteresis, or with roots
/// that compensate, a column is solved on its own. Columns of the same soil share its tables. A
/// call that throws InvalidInput has changed nothing.
class Columns {
 public:
  struct Member {
    int problem = 0;
    std::vector<Soil> soils;  ///< in place of those of that problem
  };

  /// Each problem is a line of nodes with a patch at its top. With zero `threads`, all cores work.
  /// Every thread calls the `poll` of the options.
  Columns(std::vector<Problem> problems, std::span<const Member> members,
          StepperOptions options = {}, int threads = 0);
  /// A column of `problem` in each of the `soils`.
  Columns(Problem problem, std::span<const Soil> soils, StepperOptions options = {},
          int threads = 0);
  Columns(const Columns& other);
  Columns& operator=(const Columns& other);
  ~Columns();

  std::size_t size() const;
  const Network& network(std::size_t column) const;
  const std::vector<Soil>& soils(std::size_t column) const;

  /// From now on these hold on the tops, in place of what the stages say: one for all, or one each.
  void set_weather(std::span<const double> rain, std::span<const Weather> weather);

  /// If some cannot be advanced, the others still are. The error of the first is then thrown, with
  /// its index in the message, and those columns stay at their last step that succeeded.
  void advance(double time);
  /// The last that was asked for.
  double time() const;

  /// These are as in Stepper.
  std::span<const double> heads(std::size_t column) const;
  std::vector<double> water_contents(std::size_t column) const;
  ThetaLimits theta_limits(std::size_t column) const;
  Balance balance(std::size_t column) const;
  double added_water(std::size_t column) const;
  double mass_balance_error(std::size_t column) const;
  void set_heads(std::size_t column, std::span<const double> heads);
  void set_water_contents(std::size_t column, std::span<const double> theta);
  /// A list of the layers' soils for each column.
  void set_soils(std::span<const std::vector<Soil>> soils);

  /// The share of the columns' time so far that was solved four at a time.
  double share_in_lanes() const;

  /// The states of all columns, as Stepper has them.
  std::vector<double> save() const;
  void restore(std::span<const double> saved);

 private:
  struct Model;
  std::unique_ptr<Model> model_;
};

}  // namespace pyhydro
