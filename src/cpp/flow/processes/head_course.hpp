// A head that follows a record, such as the level that was read in a ring. Unlike the records of a
// series, its kinks end no step.
#pragma once

#include "flow/system.hpp"

namespace pyhydro::processes {

class HeadCourse final : public Process {
  using Kind = Condition::Kind;

 public:
  using Process::Process;

  static Role role(Kind kind) { return kind == Kind::head_course ? Role::holds_heads : Role::none; }

  static void check(const Condition& condition, const Patch&) {
    const std::vector<double>& pairs = condition.values;
    bool is_valid = !pairs.empty() && pairs.size() % 2 == 0;
    for (std::size_t k = 0; is_valid && k < pairs.size(); k += 2) {
      is_valid = std::isfinite(pairs[k] + pairs[k + 1]) && (k == 0 || pairs[k] > pairs[k - 2]);
    }
    require(is_valid, "the course of a head needs pairs of a rising time and a finite head");
  }

  static double suction(const Problem& problem) {
    return largest_suction(problem, Kind::head_course, [](const Condition& course, double) {
      return -std::ranges::min(course.values);
    });
  }

  bool configure(const std::vector<Condition>& conditions, const Roots&,
                 Boundary& boundary) override {
    sites_.clear();
    for (const Boundary::Claim& claim : boundary.claims) {
      if (conditions[claim.patch].kind == Kind::head_course) sites_.push_back(claim);
    }
    if (sites_.empty()) return false;
    conditions_ = conditions;
    heads_.resize(conditions.size());
    return true;
  }

  void begin_step(const State&, const StepRule&, double end) override {
    for (std::size_t patch = 0; patch < conditions_.size(); ++patch) {
      const Condition& own = conditions_[patch];
      if (own.kind == Kind::head_course) heads_[patch] = head_at(own.values, end);
    }
  }

  void constrain(std::vector<double>& head, const std::vector<double>&) const override {
    for (const Boundary::Claim& site : sites_) head[site.node] = heads_[site.patch];
  }

  void assemble(System& system) override {
    for (const Boundary::Claim& site : sites_) system.hold({site.node, site.patch});
  }

 private:
  /// It is constant beyond the first and the last pair.
  static double head_at(const std::vector<double>& pairs, double time) {
    if (time <= pairs[0]) return pairs[1];
    for (std::size_t k = 2; k < pairs.size(); k += 2) {
      const double part = (time - pairs[k - 2]) / (pairs[k] - pairs[k - 2]);
      if (part <= 1.0) return std::lerp(pairs[k - 1], pairs[k + 1], part);
    }
    return pairs.back();
  }

  std::vector<Boundary::Claim> sites_;
  std::vector<Condition> conditions_;
  std::vector<double> heads_;  // per patch, at the end of this step
};

}  // namespace pyhydro::processes
