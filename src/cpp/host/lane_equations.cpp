#include "host/lane_equations.hpp"

#include "flow/steps/two_stage.hpp"

namespace pyhydro {
namespace {

// It gives an equation to the nodes below the end of a column.
constexpr double kLeastPivot = 1e-200;

LaneEnd end_of(const SampleOf<Lanes>& s) { return {s.head, s.potential, s.conductivity, s.slope}; }

LaneEnd where(const LaneMask& mask, const LaneEnd& a, const LaneEnd& b) {
  return {a.head, where(mask, a.potential, b.potential),
          where(mask, a.conductivity, b.conductivity), where(mask, a.slope, b.slope)};
}

void keep(const LaneMask& mask, const SampleOf<Lanes>& sample, Curves<Lanes>& kept) {
  kept = {where(mask, sample.stored, kept.stored), where(mask, sample.potential, kept.potential),
          where(mask, sample.conductivity, kept.conductivity)};
}

Wetness in_lane(const WetnessOf<Lanes>& w, int k) {
  return {w.stored.lane[k], w.potential.lane[k], w.conductivity.lane[k]};
}

/// A move of the wetness that is too long to apply to the head as it is. The wetness is taken as a
/// power of the suction, to second order. That takes slightly more iterations than a search of the
/// table, but about a fifth less time.
class CurvedMove {
 public:
  /// Nearer to saturation, in cm, the cusp of K decides.
  static constexpr double kLeastSuction = 0.02;

  /// The `linear` move is the share of the suction that it would take away.
  CurvedMove(const WetnessOf<Lanes>& wetness, const SampleOf<Lanes>& sample, const Lanes& suction,
             const Lanes& linear)
      : suction_(suction),
        linear_(minimum(linear, 10.0)),
        bend_(0.5 + 0.5 * minimum(wetness.slope(sample) * suction / wetness.of(sample), 5.0)) {}

  /// Whether it stays short of saturation, and well short of drying the node out.
  LaneMask is_fair() const {
    return (suction_ > kLeastSuction) & (linear_ < 2.0) & (bend_ * linear_ > -0.4);
  }
  Lanes share() const { return linear_ / maximum(1.0 + bend_ * linear_, 0.6); }
  /// For a first guess, which at most doubles the suction, and leaves a fifth of it.
  Lanes limited_share() const { return maximum(minimum(share(), 0.8), -1.0); }

 private:
  Lanes suction_, linear_, bend_;
};

}  // namespace

LaneEquations::Top& LaneEquations::eliminate(const Settings& settings) {
  cpu_.run([&] { look_up_rows(settings); });
  cpu_.run([&] { assemble_rows(settings); });
  cpu_.run([&] { eliminate_rows(); });
  return top_;
}

LaneEquations::Update LaneEquations::substitute(const Settings& settings) {
  Update update;
  cpu_.run([&] { substitute_rows(settings, update); });
  return update;
}

void LaneEquations::move(const Settings& settings, const Moves& moves) {
  cpu_.run([&] { move_rows(settings, moves); });
}

void LaneEquations::look_up_rows(const Settings& settings) {
  Lanes highest = rows_[0].sample.head;
  const LaneTables* tables = &rests_[0].soils.tables;
  for (int i = 0; i < count_; ++i) {
    SampleOf<Lanes>& sample = rows_[i].sample;
    sample = look_up(*tables, sample.head);
    highest = maximum(highest, sample.head);
    if (!specials_[i]) continue;
    tables = &rests_[i + 1].soils.tables;
    rests_[i].sample = look_up(*tables, sample.head);
  }
  highest_ = highest;
  for (Row& row : std::span(rows_).first(any(settings.is_fresh) ? count_ : 0)) {
    keep(settings.is_fresh, row.sample, row.before);
    row.before_head = where(settings.is_fresh, row.sample.head, row.before_head);
  }
}

// Until the rows are eliminated, the offset is the residual, and the factor is the derivative of
// the flow from above by the head above.
void LaneEquations::assemble_rows(const Settings& settings) {
  const Lanes gamma = settings.gamma;
  const bool has_monotone = any(settings.is_monotone);
  const Soils* soils = &rests_[0].soils;
  LaneMask is_altered;
  LaneFlux above;
  for (int i = 0; i < count_; ++i) {
    Row& row = rows_[i];
    Lanes water = row.cell.volume * row.sample.stored;
    Lanes capacity = row.cell.volume * row.sample.capacity;
    Lanes outflow = -above.flow, slope = -above.by_lower;
    LaneEnd upper = end_of(row.sample);
    if (specials_[i]) {
      const Rest& rest = rests_[i];
      soils = &rests_[i + 1].soils;
      water += rest.below.volume * rest.sample.stored;
      capacity += rest.below.volume * rest.sample.capacity;
      upper = where(rest.is_boundary, end_of(rest.sample), upper);
      outflow += rest.outlet * row.sample.conductivity;
      slope += rest.outlet * row.sample.slope;
    }
    row.water = water;
    row.change = capacity;  // until the change is known
    row.factor = above.by_upper;
    // One spare row lies below the last.
    const LaneEnd saturated{soils->tables.entry_head, soils->potential, soils->conductivity, {}};
    const LaneFlux unit = lane_flux(upper, end_of(rows_[i + 1].sample), saturated, row.drop);
    above = {row.conductance * unit.flow, row.conductance * unit.by_upper,
             row.conductance * unit.by_lower};
    if (has_monotone) {
      const LaneMask draws = settings.is_monotone & (above.by_lower > 0.0);
      is_altered = is_altered | draws;
      above.by_lower = where(draws, 0.0, above.by_lower);
    }
    row.by_lower = above.by_lower;
    row.offset = gamma * (water - row.history) + outflow + above.flow;
    row.diagonal = gamma * capacity + slope + above.by_upper;
  }
  is_altered_ = is_altered;
}

// From the bottom up, so that each change is its offset, plus its factor times the change above.
// Each row waits for a division in the one before, and the roots are worked meanwhile.
void LaneEquations::eliminate_rows() {
  Lanes offset, factor;
  for (int i = count_ - 1; i >= 0; --i) {
    Row& row = rows_[i];
    if (i < rooted_count_) {
      const Sloped<Lanes> fraction = stress_.at(row.sample.head);
      const Lanes demand = transpiration_ * row.share;
      row.offset += row.uptake.value = demand * fraction.value;
      row.diagonal += row.uptake.derivative = demand * fraction.derivative;
    }
    if (i == 0) break;
    const Lanes pivot = (1.0 + newton_rules::kTrace) * row.diagonal + kLeastPivot;
    const Lanes inverse = 1.0 / (pivot + row.by_lower * factor);
    row.offset = offset = (-row.offset - row.by_lower * offset) * inverse;
    row.factor = factor = row.factor * inverse;
  }
  const Row& row = rows_[0];
  top_ = {row.sample.head, row.offset, row.diagonal, row.by_lower, offset,
          factor,          row.water,  row.change,   {},           {}};
}

void LaneEquations::substitute_rows(const Settings& settings, Update& update) {
  using namespace newton_rules;
  const Lanes gamma = settings.gamma;
  const double near = std::max(tolerance_, kNearSolution);
  const Soils* soils = &rests_[0].soils;
  SampleOf<Lanes> wettest = look_up(soils->tables, highest_);
  LaneMask is_small = !LaneMask{}, is_near = is_small, misses = is_altered_, runs_dry;
  Lanes change = top_.change, misplaced, uptake, drainage, given = top_.scale;
  rows_[0].diagonal = top_.diagonal;
  rows_[0].water = top_.water;
  rows_[0].change = top_.capacity;
  rows_[0].offset = change;
  rows_[0].factor = {};

  // As at a drying surface in Newton, only storage is taken at the wettest head.
  const auto scale_of = [&](const Part& part, const SampleOf<Lanes>& s) {
    return part.wetness(gamma).of(Curves<Lanes>{wettest.stored, s.potential, s.conductivity});
  };
  const auto check_conductivity = [&](const SampleOf<Lanes>& s, const LaneMask& among) {
    const LaneMask doubted =
        among & !misses & is_near_cusp(s, change, soils->tables.entry_head, wettest.conductivity);
    if (!any(doubted)) return;
    const Lanes reached = look_up(soils->tables, s.head + change).conductivity;
    misses = misses | (doubted & conductivity_misses(s, change, reached, wettest.conductivity,
                                                     settings.of_conductivity));
  };
  for (int i = 0; i < count_; ++i) {
    Row& row = rows_[i];
    change = row.offset + row.factor * change;
    const Lanes water = row.water += row.change * change;
    row.change = change;
    misplaced += two_stage::departure(water, row.middle_water, row.start_water);
    Lanes scale = scale_of(row.cell, row.sample) + given;
    given = {};
    check_conductivity(row.sample, is_small & (row.cell.volume > 0.0));
    if (specials_[i]) {
      const Rest& rest = rests_[i];
      drainage += rest.outlet * (row.sample.conductivity + row.sample.slope * change);
      soils = &rests_[i + 1].soils;
      if (any(rest.is_boundary)) {
        const SampleOf<Lanes> below = look_up(soils->tables, highest_);
        wettest.stored = where(rest.is_boundary, below.stored, wettest.stored);
        wettest.conductivity = where(rest.is_boundary, below.conductivity, wettest.conductivity);
        scale += scale_of(rest.below, rest.sample);
        check_conductivity(rest.sample, is_small & rest.is_boundary);
      }
    }
    const Lanes size = absolute(row.diagonal * change);
    is_small = is_small & (size <= tolerance_ * scale);
    is_near = is_near & (size <= near * scale);
    if (i >= rooted_count_) continue;
    uptake += row.uptake.value + row.uptake.derivative * change;
    if (!any(is_small & !misses)) continue;
    const Lanes demand = transpiration_ * row.share;
    misses = misses | processes::uptake_misses(stress_, demand, row.uptake, row.sample.head, change,
                                               settings.easing);
    if (i == 0) continue;
    runs_dry = runs_dry |
               ((demand > 0.0) & processes::runs_dry(water, row.start_water, two_stage::kMomentum));
  }
  update = {is_small & !misses, is_near, runs_dry, misplaced, uptake, drainage};
}

double LaneEquations::advanced_top_head(int lane, const Settings& settings) const {
  return far_head(0, lane, settings.gamma.lane[lane]);
}

// On a layer boundary, the material that proposes the shortest move decides.
double LaneEquations::far_head(int i, int lane, double gamma) const {
  const Row& row = rows_[i];
  const auto proposal = [&](const Part& part, const SampleOf<Lanes>& samples, const Soils& soils) {
    const Sample sample = in_lane(samples, lane);
    const Wetness wetness{gamma * part.volume.lane[lane], part.of_potential.lane[lane],
                          part.of_conductivity.lane[lane]};
    return advanced_head(*soils.table[lane], sample, row.change.lane[lane],
                         wetness.felt(sample, row.diagonal.lane[lane]));
  };
  const double above = proposal(row.cell, row.sample, rests_[i].soils);
  if (!(specials_[i] && rests_[i].is_boundary.lane[lane])) return above;
  const double below = proposal(rests_[i].below, rests_[i].sample, rests_[i + 1].soils);
  const double from = row.sample.head.lane[lane];
  return std::abs(below - from) < std::abs(above - from) ? below : above;
}

double LaneEquations::far_guess(int i, int lane, const Moves& moves) const {
  const Row& row = rows_[i];
  const Curves<Lanes>& past = row.before;
  const Sample before{row.before_head.lane[lane],
                      past.stored.lane[lane],
                      past.potential.lane[lane],
                      past.conductivity.lane[lane],
                      0.0,
                      0.0};
  return extrapolated_head(*rests_[i].soils.table[lane], before, in_lane(row.sample, lane),
                           moves.ratio.lane[lane], in_lane(row.cell.wetness(moves.gamma), lane));
}

// Most moves are made in the lanes. The longest search a table, one at a time.
void LaneEquations::move_rows(const Settings& settings, const Moves& moves) {
  const LaneMask commits = moves.ends_stage | moves.ends_step;
  const LaneMask guesses = commits & (moves.ratio > 0.0);
  const LaneMask advances = moves.iterates | moves.ends_step | (commits & !guesses);
  const bool has_damped = any(moves.damps), has_guesses = any(guesses);
  const bool has_stages = any(commits | moves.starts_again);
  const Soils* soils = &rests_[0].soils;
  for (int i = 0; i < count_; ++i) {
    Row& row = rows_[i];
    const SampleOf<Lanes>& sample = row.sample;
    if (has_damped) {
      newton_rules::Damping<Lanes>& own = rests_[i].damping;
      own.fraction = where(moves.restarts_damping, 1.0, own.fraction);
      own.last_change = where(moves.restarts_damping, 0.0, own.last_change);
      row.change = where(moves.damps, own.damped(row.change), row.change);
    }
    const Lanes entry = soils->tables.entry_head, suction = entry - sample.head;
    const LaneMask is_node = row.cell.volume > 0.0;
    LaneMask is_boundary;
    if (specials_[i]) {
      is_boundary = rests_[i].is_boundary;
      soils = &rests_[i + 1].soils;
    }
    LaneMask is_far = is_boundary | !is_small(row.change, suction);
    Lanes head = where(advances, at_most(entry, sample.head + row.change), sample.head);
    if (is_far = is_far & advances & is_node; any(is_far)) {
      const WetnessOf<Lanes> wetness = row.cell.wetness(settings.gamma).felt(sample, row.diagonal);
      const CurvedMove move(wetness, sample, suction, row.change / suction);
      const LaneMask is_fair = is_far & move.is_fair() & !is_boundary;
      head = where(is_fair, sample.head + suction * move.share(), head);
      is_far = is_far & !is_fair;
    }
    if (any(is_far)) {
      for (int k = 0; k < kLanes; ++k) {
        if (is_far.lane[k]) head.lane[k] = far_head(i, k, settings.gamma.lane[k]);
      }
    }
    if (has_stages) {
      row.start_head = where(moves.ends_step, head, row.start_head);
      head = where(moves.starts_again, row.start_head, head);
      if (has_guesses) {
        const WetnessOf<Lanes> wetness = row.cell.wetness(moves.gamma);
        const Lanes trend = moves.ratio * (wetness.of(sample) - wetness.of(row.before));
        const Lanes slope = wetness.slope(sample);
        head = where(guesses & is_node, sample.head + trend / slope, head);
        is_far = guesses & is_node & !((suction > 0.0) & is_small_trend(trend, slope, suction));
        if (any(is_far)) {
          const CurvedMove move(wetness, sample, suction, trend / (slope * suction));
          head = where(is_far, sample.head + suction * move.limited_share(), head);
          is_far = is_far & (suction <= CurvedMove::kLeastSuction);
        }
        if (any(is_far)) {
          for (int k = 0; k < kLanes; ++k) {
            if (is_far.lane[k]) head.lane[k] = far_guess(i, k, moves);
          }
        }
      }
      keep(commits, sample, row.before);
      row.before_head = where(commits, sample.head, row.before_head);
      row.middle_water = where(moves.ends_stage, row.water, row.middle_water);
      row.start_water = where(moves.ends_step, row.water, row.start_water);
      const Lanes carried = row.water + moves.momentum * (row.water - row.start_water);
      row.history =
          where(commits, carried, where(moves.starts_again, row.start_water, row.history));
    }
    row.sample.head = head;
  }
}

}  // namespace pyhydro
