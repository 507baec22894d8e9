#include "flow/boundary.hpp"

#include <algorithm>

namespace pyhydro {

using Kind = Condition::Kind;

void Boundary::assign(const Medium& medium, const std::vector<Condition>& conditions,
                      const Roots& given) {
  constraints.clear();
  sources.clear();
  outlets.clear();
  links.clear();
  roots.clear();
  kinds.clear();
  owner.assign(medium.nodes(), -1);
  slots_.resize(medium.nodes());
  rain = weather_area = 0.0;
  double transpiration = 0.0;
  for (int patch = 0; patch < static_cast<int>(conditions.size()); ++patch) {
    const Condition& condition = conditions[patch];
    kinds.push_back(condition.kind);
    if (condition.kind == Kind::no_flow) continue;
    for (std::size_t f = 0; f < medium.problem().patches[patch].faces.size(); ++f) {
      add_face(medium, patch, condition, f);
    }
    if (condition.kind == Kind::weather) {
      transpiration = std::max(transpiration, condition.weather.transpiration);
    }
  }
  const std::vector<NodePair>& ends = medium.link_nodes();
  for (int link = 0; link < static_cast<int>(ends.size()); ++link) {
    if (owner[ends[link].upper] >= 0 || owner[ends[link].lower] >= 0) links.push_back(link);
  }
  if (transpiration == 0.0) return;
  stress = StressCurve(given.stress, transpiration);
  for (int node = 0; node < static_cast<int>(given.shares.size()); ++node) {
    if (given.shares[node] > 0.0) roots.push_back({node, transpiration * given.shares[node]});
  }
}

void Boundary::add_face(const Medium& medium, int patch, const Condition& condition,
                        std::size_t f) {
  const Face& face = medium.problem().patches[patch].faces[f];
  const int node = medium.cells()[face.cell].node;
  const Kind kind = condition.kind;
  if (kind == Kind::free_drainage) {
    outlets.push_back({node, patch, face, face.floor_area * medium.multiplier(face.element)});
    return;
  }
  if (kind == Kind::flux || kind == Kind::rain || kind == Kind::weather) {
    sources.push_back({node, patch, face.area * one_or_each(condition.values, f)});
    if (kind == Kind::flux) return;
    rain += sources.back().rate;
  }
  if (owner[node] < 0) {
    owner[node] = patch;
    slots_[node] = static_cast<int>(constraints.size());
    const double head = kind == Kind::initial_head ? medium.initial_head()[node]
                        : kind == Kind::rain       ? 0.0
                        : kind == Kind::weather    ? condition.weather.ponding
                                                   : one_or_each(condition.values, f);
    constraints.push_back({node, patch, kind, head, condition.slope, head});
    constraints.back().min_head = condition.weather.min_head;
  }
  if (Constraint& c = constraints[slots_[node]]; kind == Kind::weather && c.has_weather()) {
    c.area += face.area;
    c.evaporation += face.area * condition.weather.evaporation;
    weather_area += face.area;
  }
}

std::vector<Boundary::Pond> Boundary::ponds(const std::vector<double>& head) const {
  std::vector<Pond> found;
  for (const Constraint& c : constraints) {
    if (c.pond_area(head[c.node]) > 0.0) found.push_back({c.node, c.patch, c.area});
  }
  return found;
}

double Boundary::pond_limit(int node) const {
  if (owner[node] < 0) return 0.0;
  const Constraint& c = constraints[slots_[node]];
  return c.has_weather() ? c.head : 0.0;
}

void Boundary::begin_step(double time, const std::vector<double>& from, bool has_momentum) {
  for (Constraint& c : constraints) {
    if (c.slope != 0.0) c.head = c.first_head + c.slope * time;
    c.may_condense = has_momentum && c.evaporation > 0.0 && from[c.node] >= c.min_head;
  }
}

void Boundary::impose(std::vector<double>& head, const std::vector<double>& from) const {
  for (const Constraint& c : constraints) {
    double& own = head[c.node];
    own = c.is_limit() ? std::min(own, c.head) : c.head;
    if (c.evaporation == 0.0) continue;
    const bool passes = (own - c.min_head) * (from[c.node] - c.min_head) < 0.0;
    if (passes || (c.may_condense && own < c.min_head)) own = c.min_head;
  }
}

}  // namespace pyhydro
