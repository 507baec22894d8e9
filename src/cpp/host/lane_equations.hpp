// Newton's method for four columns at once, one in each lane.
//
// The equations are those of System, and the rules those of Newton. Here they take five short
// sweeps over the nodes, in which nothing but the soils' tables is read from outside the lanes. No
// lane's numbers depend on another's. The surface node is completed lane by lane, by the caller.
#pragma once

#include <vector>

#include "flow/lane_flux.hpp"
#include "flow/newton_rules.hpp"
#include "flow/processes/uptake.hpp"
#include "host/lane_layout.hpp"
#include "soil/lane_tables.hpp"

namespace pyhydro {

class LaneEquations {
 public:
  /// What each lane's next iteration is to do.
  struct Settings {
    Lanes gamma = spread(1.0);
    Lanes of_conductivity, easing;  ///< as in newton_rules::Limits
    LaneMask is_monotone;           ///< as after System::make_monotone()
    LaneMask is_fresh;              ///< whether the heads are those at the start of a step
  };

  /// The balance of the top node without the weather. `eliminate` leaves it to the caller, who
  /// gives `substitute` its change.
  struct Top {
    Lanes head, residual, diagonal;
    Lanes by_lower;        ///< the derivative of the residual by the next head
    Lanes offset, factor;  ///< the next change is the offset, plus the factor times this one
    Lanes water, capacity;
    Lanes scale;  ///< is added to that of its update
    Lanes change;
  };

  /// What an update has come to. The flows are those after it, to first order.
  struct Update {
    LaneMask converged, is_near;
    LaneMask runs_dry;  ///< whether the roots cannot follow the momentum of a second stage
    Lanes misplaced;    ///< if it ends a step; not finite if the update is not
    Lanes uptake, drainage;
  };

  /// What becomes of each lane after an update. Those in none of the first four masks stand still.
  struct Moves {
    LaneMask iterates, ends_stage, ends_step, starts_again;
    LaneMask damps, restarts_damping;
    Lanes gamma, momentum, ratio;  ///< of the rule that follows
  };

  LaneEquations(int most_nodes, double tolerance, Cpu cpu);

  void load(int lane, const LaneSpan& span);
  /// After the move that ended the lane's last step.
  void unload(int lane, const LaneSpan& span) const;

  /// Evaluates the equations from the bottom up, and eliminates all nodes but the top.
  Top& eliminate(const Settings& settings);
  Update substitute(const Settings& settings);
  void move(const Settings& settings, const Moves& moves);

  /// The head of the top node: Newton's iterate, that after the update, and that as the step began.
  double top_head(int lane) const { return rows_[0].sample.head.lane[lane]; }
  double advanced_top_head(int lane, const Settings& settings) const;
  double starting_top_head(int lane) const { return rows_[0].start_head.lane[lane]; }
  void set_top_head(int lane, double head) { rows_[0].sample.head.lane[lane] = head; }
  void set_starting_top_head(int lane, double head) { rows_[0].start_head.lane[lane] = head; }

 private:
  struct Soils {
    LaneTables tables;
    Lanes potential, conductivity;  // at saturation
    const SoilTable* table[kLanes];
  };

  struct Part {
    Lanes volume, of_potential, of_conductivity;

    WetnessOf<Lanes> wetness(const Lanes& gamma) const {
      return {gamma * volume, of_potential, of_conductivity};
    }
  };

  /// A node, with its cell above. Below the end of a shorter column, nodes have no volume.
  struct alignas(32) Row {
    Part cell;
    Lanes conductance, drop, share;
    SampleOf<Lanes> sample;
    Lanes diagonal, by_lower, offset, factor, change;
    Lanes history, water, start_water, middle_water, start_head, before_head;
    Curves<Lanes> before;
    Sloped<Lanes> uptake;
  };

  /// What only few nodes need, or only few iterations.
  struct alignas(32) Rest {
    Soils soils;  // of the cell above
    LaneMask is_boundary;
    Part below;
    SampleOf<Lanes> sample;  // of the cell below
    Lanes outlet;
    newton_rules::Damping<Lanes> damping;
  };

  void load_layout(int lane, const LaneSpan& span);
  void load_soils(int lane, const LaneSpan& span);
  void look_up_rows(const Settings& settings);
  void assemble_rows(const Settings& settings);
  void eliminate_rows();
  void substitute_rows(const Settings& settings, Update& update);
  void move_rows(const Settings& settings, const Moves& moves);
  double far_head(int row, int lane, double gamma) const;
  double far_guess(int row, int lane, const Moves& moves) const;

  double tolerance_;
  Cpu cpu_;
  std::vector<Row> rows_;
  std::vector<Rest> rests_;
  std::vector<char> specials_;  // per row: a bit for each lane that has a boundary or its end there
  int counts_[kLanes]{}, rooted_[kLanes]{};
  int count_ = 0, rooted_count_ = 0;  // the most of those
  const LaneLayout* layouts_[kLanes]{};
  const HostMedium* hosts_[kLanes]{};
  processes::StressCurve<Lanes> stress_;
  Lanes transpiration_, highest_;
  LaneMask is_altered_;
  Top top_;
};

}  // namespace pyhydro
