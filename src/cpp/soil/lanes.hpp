// A few derivatives side by side, so that one pass of vector instructions serves them all.
#pragma once

#include <array>

namespace pyhydro {

struct Lanes {
  static constexpr int kWidth = 4;
  std::array<double, kWidth> lane{};

  Lanes& operator+=(const Lanes& other) {
    for (int k = 0; k < kWidth; ++k) lane[k] += other.lane[k];
    return *this;
  }
  Lanes& operator-=(const Lanes& other) {
    for (int k = 0; k < kWidth; ++k) lane[k] -= other.lane[k];
    return *this;
  }
  Lanes& operator*=(double factor) {
    for (int k = 0; k < kWidth; ++k) lane[k] *= factor;
    return *this;
  }
};

inline Lanes operator+(Lanes a, const Lanes& b) { return a += b; }
inline Lanes operator-(Lanes a, const Lanes& b) { return a -= b; }
inline Lanes operator*(Lanes a, double factor) { return a *= factor; }
inline Lanes operator*(double factor, Lanes a) { return a *= factor; }
inline Lanes operator-(Lanes a) { return a *= -1.0; }

}  // namespace pyhydro
