// The conditions of one stage, turned from patches into lists of nodes.
#pragma once

#include <vector>

#include "flow/medium.hpp"
#include "flow/stress.hpp"

namespace pyhydro {

struct Boundary {
  /// A node whose head is fixed, or limited from above. Under weather it is limited from below too.
  struct Constraint {
    int node;
    int patch;
    Condition::Kind kind;
    double head;
    double slope = 0.0, first_head = 0.0;  ///< of a head that changes, which was this at time zero
    double area = 0.0;                     ///< this and what follows, under weather alone
    double evaporation = 0.0;              ///< the potential flow
    double min_head = 0.0;
    /// In the second stage of a step, evaporation may be negative to make up for too much in the
    /// first. Otherwise it only falls to zero, and the head may then pass `min_head`.
    bool may_condense = false;

    bool is_limit() const {
      return kind != Condition::Kind::head && kind != Condition::Kind::initial_head;
    }
    bool has_weather() const { return kind == Condition::Kind::weather; }
    /// The water that stands on the node for each unit of its head.
    double pond_area(double at) const {
      return has_weather() && head > 0.0 && at >= 0.0 ? area : 0.0;
    }
  };
  /// Water that stands on a node, as deep as its head.
  struct Pond {
    int node;
    int patch;
    double area;
  };
  struct Source {
    int node;
    int patch;
    double rate;
  };
  struct Root {
    int node;
    double demand;  ///< the potential flow
  };
  /// Free drainage: an outflow of `area` times the cell's conductivity.
  struct Outlet {
    int node;
    int patch;
    Face face;
    double area;
  };

  std::vector<Constraint> constraints;
  std::vector<Source> sources;
  std::vector<Outlet> outlets;
  std::vector<int> owner;  ///< per node: the patch that constrains it, or -1
  std::vector<int> links;  ///< those with a constrained end
  std::vector<Root> roots;
  StressCurve stress;
  std::vector<Condition::Kind> kinds;  ///< per patch
  double rain = 0.0;                   ///< the flow that falls on all patches
  double weather_area = 0.0;

  void assign(const Medium& medium, const std::vector<Condition>& conditions, const Roots& given);

  std::vector<Pond> ponds(const std::vector<double>& head) const;
  /// How deep water may stand on a node.
  double pond_limit(int node) const;

  /// Prepares for a step to `time` from the heads `from`, which `has_momentum` or not.
  void begin_step(double time, const std::vector<double>& from, bool has_momentum);

  /// Sets fixed heads, and holds the others to their limits. One that passes the least head on its
  /// way `from` another stops there.
  void impose(std::vector<double>& head, const std::vector<double>& from) const;

 private:
  void add_face(const Medium& medium, int patch, const Condition& condition, std::size_t face);

  std::vector<int> slots_;  // per node with an owner: its place among the constraints
};

}  // namespace pyhydro
