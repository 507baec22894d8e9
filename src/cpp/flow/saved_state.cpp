#include "flow/saved_state.hpp"

#include <bit>
#include <cstdint>

#include "flow/validate.hpp"
#include "pyhydro/errors.hpp"
#include "soil/model.hpp"

namespace pyhydro {
namespace {

// The second layout adds the weather, the slopes of heads, the balance and the roots.
constexpr double kFirstLayout = 1.0, kLayout = 2.0;
constexpr double kNotSet = -1.0;
constexpr const char* kForeign = "this is not a state that was saved from the same mesh and soils";

/// FNV-1a by words, cut to what a double holds exactly.
class Checksum {
 public:
  void add(double value) {
    sum_ = (sum_ ^ std::bit_cast<std::uint64_t>(value)) * 0x100000001b3;
    sum_ ^= sum_ >> 32;
  }
  double value() const { return static_cast<double>(sum_ >> 12); }

 private:
  std::uint64_t sum_ = 0xcbf29ce484222325;
};

/// It covers the problem too, so one number tells both a damaged state and a foreign one.
double checksum(const Problem& problem, std::span<const double> numbers) {
  Checksum sum;
  for (double value : numbers) sum.add(value);
  for (double value : problem.ks_multipliers) sum.add(value);
  for (const Patch& patch : problem.patches) sum.add(static_cast<double>(patch.faces.size()));
  for (const Cell& cell : problem.network->cells) sum.add(cell.volume + cell.material);
  for (const Soil& soil : problem.soils) {
    for (char letter : soil.model().name()) sum.add(letter);
    for (double value : soil.given_parameters()) sum.add(value);
    sum.add(soil.anisotropy());
  }
  return sum.value();
}

template <class AnyCondition, class Visit>
void for_each_added_setting(AnyCondition& condition, Visit&& visit) {
  auto& w = condition.weather;
  for (auto* value :
       {&w.evaporation, &w.transpiration, &w.min_head, &w.ponding, &condition.slope}) {
    visit(*value);
  }
}

template <class AnyStress, class Visit>
void for_each_parameter(AnyStress& s, Visit&& visit) {
  for (auto* value : {&s.h1, &s.h2, &s.h3_high, &s.h3_low, &s.h4, &s.high_rate, &s.low_rate, &s.h50,
                      &s.exponent}) {
    visit(*value);
  }
}

void write(const std::optional<Condition>& condition, std::vector<double>& numbers) {
  numbers.push_back(condition ? static_cast<int>(condition->kind) : kNotSet);
  if (!condition) return;
  numbers.push_back(static_cast<double>(condition->values.size()));
  numbers.insert(numbers.end(), condition->values.begin(), condition->values.end());
  for_each_added_setting(*condition, [&](double value) { numbers.push_back(value); });
}

class Reader {
 public:
  explicit Reader(std::span<const double> numbers)
      : is_first_layout(numbers.front() == kFirstLayout), left_(numbers.subspan(1)) {}

  const bool is_first_layout;

  double number() {
    require(!left_.empty(), kForeign);
    const double value = left_.front();
    left_ = left_.subspan(1);
    return value;
  }

  std::optional<Condition> condition(const Patch& patch) {
    const double kind = number();
    if (kind == kNotSet) return std::nullopt;
    const double count = number();
    require(
        kind >= 0.0 && kind < 100.0 && count >= 0.0 && count <= static_cast<double>(left_.size()),
        kForeign);
    Condition result{static_cast<Condition::Kind>(static_cast<int>(kind)), {}};
    result.values.resize(static_cast<std::size_t>(count));
    for (double& value : result.values) value = number();
    if (!is_first_layout) for_each_added_setting(result, [&](double& value) { value = number(); });
    validate(result, patch);
    return result;
  }

  Roots roots(const Network& network) {
    Roots result{std::vector<double>(number() == 0.0 ? 0 : network.nodes())};
    for (double& share : result.shares) share = number();
    result.stress.kind = number() == 0.0 ? Stress::Kind::feddes : Stress::Kind::van_genuchten;
    for_each_parameter(result.stress, [&](double& value) { value = number(); });
    validate(result, network);
    return result;
  }

 private:
  std::span<const double> left_;
};

}  // namespace

std::vector<double> pack(const Problem& problem, const Snapshot& snapshot) {
  std::vector<double> numbers{kLayout, snapshot.controls.time, snapshot.step_length};
  for_each_number(snapshot.state, [&](double value) { numbers.push_back(value); });
  for (std::size_t patch = 0; patch < problem.patches.size(); ++patch) {
    write(snapshot.controls.set[patch], numbers);
    write(snapshot.controls.in_force[patch], numbers);
  }
  const auto keep = [&](double value) { numbers.push_back(value); };
  const Roots& roots = snapshot.controls.roots;
  for_each_added_number(snapshot.state, keep);
  keep(static_cast<double>(roots.shares.size()));
  for (double share : roots.shares) keep(share);
  keep(static_cast<int>(roots.stress.kind));
  for_each_parameter(roots.stress, keep);
  numbers.push_back(checksum(problem, numbers));
  return numbers;
}

Snapshot unpack(const Problem& problem, const State& shape, std::span<const double> numbers) {
  require(numbers.size() > 1 && (numbers.front() == kLayout || numbers.front() == kFirstLayout) &&
              numbers.back() == checksum(problem, numbers.first(numbers.size() - 1)),
          kForeign);
  Reader reader(numbers);
  Snapshot snapshot{shape, {}, 0.0};
  snapshot.controls.time = reader.number();
  snapshot.step_length = reader.number();
  for_each_number(snapshot.state, [&](double& value) { value = reader.number(); });
  for (const Patch& patch : problem.patches) {
    snapshot.controls.set.push_back(reader.condition(patch));
    snapshot.controls.in_force.push_back(reader.condition(patch).value_or(Condition{}));
  }
  // The first layout kept no balance, so all its inflow counts as negative drainage.
  for_each_added_number(snapshot.state, [&](double& value) {
    value = reader.is_first_layout ? 0.0 : reader.number();
  });
  if (!reader.is_first_layout) snapshot.controls.roots = reader.roots(*problem.network);
  return snapshot;
}

}  // namespace pyhydro
