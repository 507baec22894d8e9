// The exceptions of the core. It never prints and never exits.
#pragma once

#include <stdexcept>
#include <string>

namespace pyhydro {

/// The description of a soil, mesh or problem is not valid. Nothing was computed.
struct InvalidInput : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// The problem is valid but could not be solved. The message says when, where and why.
struct SolveFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Throws InvalidInput unless `condition` holds.
inline void require(bool condition, const char* message) {
  if (!condition) throw InvalidInput(message);
}

}  // namespace pyhydro
