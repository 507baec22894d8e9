// One of each registered process, for one run.
#pragma once

#include <memory>
#include <vector>

#include "flow/process.hpp"

namespace pyhydro {

class Processes {
 public:
  explicit Processes(const Medium& medium);

  /// Puts conditions in force, one per patch.
  void configure(const std::vector<Condition>& conditions, const Roots& roots);

  const Medium& medium() const { return *medium_; }
  const Sizes& sizes() const { return sizes_; }
  const Boundary& boundary() const { return boundary_; }
  /// In the order of the registry.
  const std::vector<std::unique_ptr<Process>>& all() const { return all_; }
  /// Those that act under the conditions in force.
  const std::vector<Process*>& active() const { return active_; }

 private:
  void claim_nodes(const std::vector<Condition>& conditions);

  const Medium* medium_;
  Sizes sizes_;
  Boundary boundary_;
  std::vector<Condition::Kind> kinds_;  // per patch, for which the nodes were claimed
  std::vector<std::unique_ptr<Process>> all_;
  std::vector<Process*> active_;
};

}  // namespace pyhydro
