// The conditions of one stage, turned from patches into lists of nodes.
#pragma once

#include <vector>

#include "flow/medium.hpp"

namespace pyhydro {

struct Boundary {
  /// A node whose head is fixed, or on a seepage face, limited.
  struct Constraint {
    int node;
    int patch;
    Condition::Kind kind;
    double head;
  };
  struct Source {
    int node;
    int patch;
    double rate;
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

  void assign(const Medium& medium, const std::vector<Condition>& conditions);

  /// Sets fixed heads, and lowers heads on seepage faces to their limit.
  void impose(std::vector<double>& head) const;
};

}  // namespace pyhydro
