#include "flow/processes.hpp"

#include <algorithm>

namespace pyhydro {

Processes::Processes(const Medium& medium)
    : medium_(&medium),
      sizes_{medium.nodes(), static_cast<int>(medium.problem().patches.size()), 0} {
  boundary_.claim_of.assign(medium.nodes(), -1);
  boundary_.is_surface.resize(sizes_.patches);
  for (const ProcessKind& kind : process_kinds()) {
    const Process& process = *all_.emplace_back(kind.make(medium, {sizes_.rows, sizes_.own}));
    sizes_.rows += process.unknowns();
    sizes_.own += process.own_size();
  }
}

void Processes::configure(const std::vector<Condition>& conditions, const Roots& roots) {
  // From one record of weather to the next, only the values change.
  if (!std::ranges::equal(conditions, kinds_, {}, &Condition::kind)) claim_nodes(conditions);
  boundary_.sources.clear();
  boundary_.drying_area = 0.0;
  for (int patch = 0; patch < sizes_.patches; ++patch) {
    boundary_.is_surface[patch] = medium_->is_surface(patch);
  }
  active_.clear();
  for (const auto& process : all_) {
    if (process->configure(conditions, roots, boundary_)) active_.push_back(process.get());
  }
}

void Processes::claim_nodes(const std::vector<Condition>& conditions) {
  std::vector<int>& claim_of = boundary_.claim_of;
  for (const Boundary::Claim& claim : boundary_.claims) claim_of[claim.node] = -1;
  boundary_.claims.clear();
  kinds_.clear();
  for (int patch = 0; patch < sizes_.patches; ++patch) {
    const Condition::Kind kind = kinds_.emplace_back(conditions[patch].kind);
    const auto holds = [&](const ProcessKind& own) { return own.role(kind) == Role::holds_heads; };
    if (std::ranges::none_of(process_kinds(), holds)) continue;
    for (int face = 0; face < std::ssize(medium_->faces(patch)); ++face) {
      const int node = medium_->node_of(medium_->faces(patch)[face]);
      if (claim_of[node] >= 0) continue;
      claim_of[node] = static_cast<int>(boundary_.claims.size());
      boundary_.claims.push_back({node, patch, face});
    }
  }
  boundary_.links.clear();
  const std::vector<NodePair>& ends = medium_->link_nodes();
  for (int link = 0; link < std::ssize(ends); ++link) {
    if (claim_of[ends[link].upper] >= 0 || claim_of[ends[link].lower] >= 0) {
      boundary_.links.push_back(link);
    }
  }
}

}  // namespace pyhydro
