#include "pyhydro/columns.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "flow/balance.hpp"
#include "flow/validate.hpp"
#include "host/lane_steps.hpp"
#include "host/side_by_side.hpp"
#include "host/water_contents.hpp"

namespace pyhydro {

/// What the columns of one problem share.
struct ColumnKind {
  SharedStages stages;
  int top = 0;  ///< the patch
  std::optional<LaneLayout> layout;
};

/// Between calls a column is only its state. Outside the lanes, a HostRun is built for it when
/// needed.
struct ColumnState {
  std::shared_ptr<const ColumnKind> shared;
  std::shared_ptr<const HostMedium> host;
  Snapshot snapshot;
  double time_in_lanes = 0.0;
};

namespace {

// A day of one column takes some 20 microseconds, and a thread about 50 to start.
constexpr std::size_t kLeastColumnsPerThread = 12;

/// The media that have been made so far, by what they were made from and by their soils.
class Media {
 public:
  template <class Make>
  std::shared_ptr<const HostMedium> find(const void* source, const std::vector<Soil>& soils,
                                         Make&& make) {
    Key key{source, {}};
    for (const Soil& soil : soils) {
      key.second.emplace_back(&soil.model(), soil.given_parameters());
      key.second.back().second.push_back(soil.anisotropy());
    }
    std::shared_ptr<const HostMedium>& found = known_[key];
    return found ? found : found = make(&tables_);
  }

 private:
  using Key = std::pair<const void*, std::vector<SharedTables::key_type>>;
  std::map<Key, std::shared_ptr<const HostMedium>> known_;
  SharedTables tables_;
};

int top_patch(const Medium& medium) {
  require(medium.links().size() + 1 == medium.network().depth.size(),
          "a column is a line of nodes; use a Stepper for any other mesh");
  for (int patch = 0; patch < medium.boundaries(); ++patch) {
    if (medium.is_surface(patch) && medium.faces(patch).size() == 1) return patch;
  }
  throw InvalidInput("a column needs a boundary at its top");
}

/// The trend serves only the first guess of a step, and is most of a state.
Snapshot without_trend(Snapshot snapshot) {
  snapshot.state.trend = {};
  snapshot.state.last_step = 0.0;
  snapshot.state.stage_start = snapshot.state.time;
  snapshot.state.root_time = {};
  return snapshot;
}

std::vector<Columns::Member> one_soil_each(std::span<const Soil> soils) {
  std::vector<Columns::Member> members;
  for (const Soil& soil : soils) members.push_back({0, {soil}});
  return members;
}

}  // namespace

struct Columns::Model {
  const ColumnState& at(std::size_t index) const {
    require(index < columns.size(), "there is no column of that number");
    return columns[index];
  }

  /// Lets `act` work on a column with a solver of its own. Its state is kept even if that fails.
  template <class Act>
  void on_its_own(ColumnState& column, Act&& act) const {
    HostRun run(column.host, column.shared->stages, options);
    run.restore(column.snapshot);
    try {
      act(run);
    } catch (const SolveFailure&) {
      column.snapshot = without_trend(run.snapshot());
      throw;
    }
    column.snapshot = without_trend(run.snapshot());
  }

  /// Solves all that lanes cannot, up to the next span that they can. Returns whether there is one.
  bool find_span(ColumnState& column, LaneSpan& span, bool has_failed) const {
    Snapshot& own = column.snapshot;
    while (own.controls.time < time) {
      const double change = find_conditions(*column.shared->stages, own.controls, span.conditions);
      span.until = std::min(time, change);
      span.host = column.host.get();
      span.layout = column.shared->layout ? &*column.shared->layout : nullptr;
      span.snapshot = &own;
      if (!std::exchange(has_failed, false) && fits_lanes(span)) return true;
      // Where the stages have one such span, they mostly have more.
      const double until = has_lane_conditions(span) ? span.until : time;
      on_its_own(column, [&](HostRun& run) { run.advance(until); });
    }
    return false;
  }

  /// One thread's part. Each lane stays with its column until that has arrived.
  void work(SideBySide& runs) {
    std::optional<std::size_t> taken[kLanes];
    double begun[kLanes]{};
    const auto refill = [&](int lane, LaneSpan& span, bool has_failed) {
      if (options.poll) options.poll();
      if (taken[lane]) {
        ColumnState& column = columns[order[*taken[lane]]];
        column.time_in_lanes += column.snapshot.controls.time - begun[lane];
      }
      for (; taken[lane] || (taken[lane] = runs.take()); taken[lane].reset()) {
        ColumnState& column = columns[order[*taken[lane]]];
        try {
          if (!find_span(column, span, std::exchange(has_failed, false))) continue;
          begun[lane] = column.snapshot.controls.time;
          return true;
        } catch (const SolveFailure& error) {
          runs.fail(order[*taken[lane]], error);
        }
      }
      return false;
    };
    advance_in_lanes(options, most_nodes, refill);
  }

  StepperOptions options;
  int threads = 0;
  double time = 0.0;
  std::vector<ColumnState> columns;
  /// By their meshes, so that the columns in the lanes are mostly of one length.
  std::vector<std::size_t> order;
  int most_nodes = 0;
};

Columns::Columns(std::vector<Problem> problems, std::span<const Member> members,
                 StepperOptions options, int threads)
    : model_(std::make_unique<Model>()) {
  require(!members.empty(), "give at least one column");
  require(threads >= 0, "the number of threads cannot be negative");
  Model& model = *model_;
  model.options = std::move(options);
  model.threads = threads;
  std::vector<std::shared_ptr<ColumnKind>> shared;
  for (Problem& problem : problems) {
    shared.push_back(std::make_shared<ColumnKind>(ColumnKind{prepare_for_host(problem), -1, {}}));
  }
  Media media;
  model.columns.reserve(members.size());
  for (const Member& member : members) {
    require(member.problem >= 0 && member.problem < std::ssize(problems),
            "a column names a problem that does not exist");
    const Problem& problem = problems[member.problem];
    const auto host = media.find(&problem, member.soils, [&](SharedTables* tables) {
      Problem own = problem;
      own.soils = member.soils;
      validate(own);
      return std::make_shared<const HostMedium>(std::move(own), Cpu(model.options.portable),
                                                tables);
    });
    ColumnKind& common = *shared[member.problem];
    if (common.top < 0) {
      common.top = top_patch(host->medium);
      common.layout = LaneLayout::of(*host, common.top);
    }
    const HostRun run(host, common.stages, model.options);
    model.columns.push_back({shared[member.problem], host, without_trend(run.snapshot())});
    model.most_nodes = std::max(model.most_nodes, host->medium.nodes());
  }
  model.order.resize(members.size());
  std::iota(model.order.begin(), model.order.end(), 0);
  std::ranges::stable_sort(model.order, {}, [&](std::size_t k) {
    return std::pair(-model.columns[k].host->medium.nodes(), members[k].problem);
  });
}

Columns::Columns(Problem problem, std::span<const Soil> soils, StepperOptions options, int threads)
    : Columns({std::move(problem)}, one_soil_each(soils), std::move(options), threads) {}

Columns::Columns(const Columns& other) : model_(std::make_unique<Model>(*other.model_)) {}

Columns& Columns::operator=(const Columns& other) {
  model_ = std::make_unique<Model>(*other.model_);
  return *this;
}

Columns::~Columns() = default;

std::size_t Columns::size() const { return model_->columns.size(); }
double Columns::time() const { return model_->time; }

const Network& Columns::network(std::size_t column) const {
  return model_->at(column).host->medium.network();
}

const std::vector<Soil>& Columns::soils(std::size_t column) const {
  return model_->at(column).host->problem.soils;
}

void Columns::set_weather(std::span<const double> rain, std::span<const Weather> weather) {
  require((rain.size() == 1 || rain.size() == size()) &&
              (weather.size() == 1 || weather.size() == size()),
          "give the weather once, or once for each column");
  Condition condition{Condition::Kind::weather, {0.0}};
  for (const bool is_checked : {false, true}) {
    for (std::size_t k = 0; k < size(); ++k) {
      ColumnState& column = model_->columns[k];
      Controls& controls = column.snapshot.controls;
      condition.values[0] = rain[k % rain.size()];
      condition.weather = weather[k % weather.size()];
      if (is_checked) {
        controls.set[column.shared->top] = condition;
        continue;
      }
      validate(condition, column.host->problem.patches[column.shared->top]);
      require_roots_for(condition, controls.roots);
    }
  }
}

void Columns::advance(double time) {
  Model& model = *model_;
  require(time >= model.time && std::isfinite(time),
          "the time must be finite, and cannot go backwards");
  model.time = time;
  SideBySide runs(size(), "column");
  runs.run(model.threads, kLeastColumnsPerThread, [&] { model.work(runs); });
}

std::span<const double> Columns::heads(std::size_t column) const {
  return std::span(model_->at(column).snapshot.state.head).first(network(column).nodes());
}

std::vector<double> Columns::water_contents(std::size_t column) const {
  const ColumnState& own = model_->at(column);
  return pyhydro::water_contents(own.host->medium, own.snapshot.state);
}

ThetaLimits Columns::theta_limits(std::size_t column) const {
  const ColumnState& own = model_->at(column);
  return pyhydro::theta_limits(own.host->medium, own.snapshot.state);
}

Balance Columns::balance(std::size_t column) const {
  const ColumnState& own = model_->at(column);
  return balances(own.host->processes, own.snapshot.state).totals;
}

double Columns::added_water(std::size_t column) const {
  return model_->at(column).snapshot.state.by_host.total();
}

double Columns::mass_balance_error(std::size_t column) const {
  const ColumnState& own = model_->at(column);
  return pyhydro::mass_balance_error(own.host->medium, own.snapshot.state);
}

void Columns::set_heads(std::size_t column, std::span<const double> heads) {
  model_->at(column);
  model_->on_its_own(model_->columns[column], [&](HostRun& run) { run.set_heads(heads); });
}

void Columns::set_water_contents(std::size_t column, std::span<const double> theta) {
  model_->at(column);
  model_->on_its_own(model_->columns[column], [&](HostRun& run) { run.set_water_contents(theta); });
}

void Columns::set_soils(std::span<const std::vector<Soil>> soils) {
  require(soils.size() == size(), "give the soils of each column");
  std::vector<ColumnState> columns = model_->columns;
  Media media;
  for (std::size_t k = 0; k < size(); ++k) {
    const HostMedium& former = *model_->columns[k].host;
    ColumnState& column = columns[k];
    // Only columns that shared a medium can share the next, since it takes over the initial heads.
    column.host = media.find(&former, soils[k], [&](SharedTables* tables) {
      return former.with_soils(soils[k], tables);
    });
    HostRun run(column.host, column.shared->stages, model_->options);
    run.take_over(former, std::move(column.snapshot));
    column.snapshot = without_trend(run.snapshot());
  }
  model_->columns = std::move(columns);
}

double Columns::share_in_lanes() const {
  double in_lanes = 0.0;
  for (const ColumnState& column : model_->columns) in_lanes += column.time_in_lanes;
  return in_lanes > 0.0 ? in_lanes / (model_->time * static_cast<double>(size())) : 0.0;
}

// The time, and then for each column its time in lanes, the length of its state, and that state.
std::vector<double> Columns::save() const {
  std::vector<double> numbers{model_->time};
  for (const ColumnState& column : model_->columns) {
    HostRun run(column.host, column.shared->stages, model_->options);
    run.restore(column.snapshot);
    const std::vector<double> own = pack(column.host->processes, run.snapshot());
    numbers.insert(numbers.end(), {column.time_in_lanes, static_cast<double>(own.size())});
    numbers.insert(numbers.end(), own.begin(), own.end());
  }
  return numbers;
}

void Columns::restore(std::span<const double> saved) {
  const char* foreign = "this is not a state that was saved from the same columns";
  require(!saved.empty() && std::isfinite(saved[0]), foreign);
  Model model = *model_;
  model.time = saved[0];
  saved = saved.subspan(1);
  for (ColumnState& column : model.columns) {
    require(saved.size() > 2 && saved[1] > 0.0 && saved[1] <= static_cast<double>(saved.size() - 2),
            foreign);
    const auto count = static_cast<std::size_t>(saved[1]);
    column.time_in_lanes = saved[0];
    column.snapshot = without_trend(unpack(column.host->processes, saved.subspan(2, count)));
    require(column.snapshot.controls.time <= model.time, foreign);
    saved = saved.subspan(2 + count);
  }
  require(saved.empty(), foreign);
  *model_ = std::move(model);
}

}  // namespace pyhydro
