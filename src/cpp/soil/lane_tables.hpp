// Four soils looked up at once, each at its own head.
#pragma once

#include "soil/table.hpp"

namespace pyhydro {

/// What SoilTable::at() needs of a table, for each lane.
struct LaneTables {
  const Interval<double>* intervals[kLanes];
  std::uint64_t last[kLanes];
  Lanes entry_head;

  void set(int lane, const SoilTable& table) {
    intervals[lane] = table.intervals();
    last[lane] = table.size() - 1;
    entry_head.lane[lane] = table.entry_head();
  }
};

namespace lane_tables {

/// Four rows of four numbers, as columns. Pairs are loaded together and then sorted out.
inline void transpose(const double* a, const double* b, const double* c, const double* d,
                      Lanes* columns) {
  for (int k : {0, 2}) {
#ifdef PYHYDRO_SHUFFLES
    using Pair [[gnu::vector_size(16), gnu::aligned(8)]] = double;
    const auto pair = [k](const double* row) { return *reinterpret_cast<const Pair*>(row + k); };
    const Lanes even{__builtin_shufflevector(pair(a), pair(c), 0, 1, 2, 3)};
    const Lanes odd{__builtin_shufflevector(pair(b), pair(d), 0, 1, 2, 3)};
    columns[k].lane = __builtin_shufflevector(even.lane, odd.lane, 0, 4, 2, 6);
    columns[k + 1].lane = __builtin_shufflevector(even.lane, odd.lane, 1, 5, 3, 7);
#else
    for (int j : {k, k + 1}) columns[j] = lanes_of(a[j], b[j], c[j], d[j]);
#endif
  }
}

}  // namespace lane_tables

/// The tables have the standard resolution. Each has its `intervals`, and the index of the `last`.
inline SampleOf<Lanes> look_up(const Interval<double>* const* intervals, const std::uint64_t* last,
                               const Lanes& entry_head, const Lanes& head) {
  constexpr int kShift = SoilTable::shift_for(SoilTable::kStandard);
  const Lanes suction = entry_head - head;
  const LaneMask is_full = suction <= 0.0;
  const Lanes drained = where(is_full, 0.0, suction), shifted = drained + SoilTable::kOffset;
#if defined(__GNUC__)
  using Bits [[gnu::vector_size(8 * kLanes), gnu::aligned(8)]] = std::uint64_t;
  using Signed = LaneMask::Vector;
  const Signed driest = *reinterpret_cast<const Signed*>(last);
  Signed index = (Signed)(((Bits)shifted.lane - SoilTable::kOffsetBits) >> kShift);
  index = index > driest ? driest : index;
  const Lanes knot{(Lanes::Vector)(SoilTable::kOffsetBits + ((Bits)index << kShift))};
#else
  std::uint64_t index[kLanes];
  Lanes knot;
  for (int k = 0; k < kLanes; ++k) {
    const auto bits = std::bit_cast<std::uint64_t>(shifted.lane[k]);
    index[k] = std::min((bits - SoilTable::kOffsetBits) >> kShift, last[k]);
    knot.lane[k] = std::bit_cast<double>(SoilTable::kOffsetBits + (index[k] << kShift));
  }
#endif
  const auto &a = intervals[0][index[0]], &b = intervals[1][index[1]];
  const auto &c = intervals[2][index[2]], &d = intervals[3][index[3]];
  Interval<Lanes> piece;
  lane_tables::transpose(a.stored, b.stored, c.stored, d.stored, piece.stored);
  lane_tables::transpose(a.conductivity, b.conductivity, c.conductivity, d.conductivity,
                         piece.conductivity);
  piece.potential = lanes_of(a.potential, b.potential, c.potential, d.potential);
  SampleOf<Lanes> sample = piece.sample(head, shifted - knot);
  sample.potential += (drained - suction) * piece.conductivity[0];
  sample.capacity = where(is_full, 0.0, sample.capacity);
  sample.slope = where(is_full, 0.0, sample.slope);
  return sample;
}

inline SampleOf<Lanes> look_up(const LaneTables& tables, const Lanes& head) {
  return look_up(tables.intervals, tables.last, tables.entry_head, head);
}

inline Sample in_lane(const SampleOf<Lanes>& s, int k) {
  return {s.head.lane[k],         s.stored.lane[k],   s.potential.lane[k],
          s.conductivity.lane[k], s.capacity.lane[k], s.slope.lane[k]};
}

}  // namespace pyhydro
