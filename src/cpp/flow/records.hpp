// A stage as the records that it is made of. One without a Series is a single record.
#pragma once

#include <vector>

#include "pyhydro/problem.hpp"

namespace pyhydro {

inline std::size_t count_records(const Stage& stage) {
  return stage.series ? stage.series->ends.size() : 1;
}

inline double end_of_record(const Stage& stage, std::size_t record) {
  return stage.series ? stage.series->ends[record] : stage.steps.back();
}

/// They are written to `room` unless they are the stage's own.
inline const std::vector<Condition>& conditions_of_record(const Stage& stage, std::size_t record,
                                                          std::vector<Condition>& room) {
  if (!stage.series) return stage.conditions;
  room = stage.conditions;
  for (const Series::Column& column : stage.series->columns) {
    Condition& own = room[column.patch];
    const double added = column.values[record];
    if (column.target == Series::Target::evaporation) own.weather.evaporation += added;
    if (column.target == Series::Target::transpiration) own.weather.transpiration += added;
    if (column.target == Series::Target::slope) own.slope += added;
    if (column.target == Series::Target::interception) own.weather.interception += added;
    if (column.target == Series::Target::rooting) own.weather.rooting += added;
    if (column.target != Series::Target::values) continue;
    for (double& value : own.values) value += added;
  }
  return room;
}

/// Calls `use` with the conditions and the end of each record.
template <class Use>
void for_each_record(const std::vector<Stage>& stages, Use&& use) {
  std::vector<Condition> room;
  for (const Stage& stage : stages) {
    for (std::size_t record = 0; record < count_records(stage); ++record) {
      use(conditions_of_record(stage, record, room), end_of_record(stage, record));
    }
  }
}

}  // namespace pyhydro
