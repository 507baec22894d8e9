// Dual numbers: forward-mode differentiation of the soil formulas.
//
// Formulas call exp(), log() and the rest unqualified, so one text serves plain and dual numbers.
#pragma once

#include <cmath>
#include <numbers>

#include "soil/lanes.hpp"

namespace pyhydro {

using std::erfc;
using std::exp;
using std::expm1;
using std::log;
using std::log1p;

inline double value_of(double x) { return x; }

template <class Value, class Derivative>
struct Dual {
  Value value{};
  Derivative derivative{};

  Dual() = default;
  Dual(double constant) : value(constant) {}
  Dual(const Value& v, const Derivative& d) : value(v), derivative(d) {}

  friend double value_of(const Dual& a) { return value_of(a.value); }

  friend Dual operator-(const Dual& a) { return {-a.value, -a.derivative}; }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.derivative + b.derivative};
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.derivative - b.derivative};
  }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.derivative * b.value + b.derivative * a.value};
  }
  friend Dual operator*(const Dual& a, double b) { return {a.value * b, a.derivative * b}; }
  friend Dual operator*(double a, const Dual& b) { return b * a; }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const Value inverse = 1.0 / b.value;
    const Value quotient = a.value * inverse;
    return {quotient, (a.derivative - b.derivative * quotient) * inverse};
  }

  friend Dual exp(const Dual& a) {
    const Value e = exp(a.value);
    return {e, a.derivative * e};
  }
  friend Dual expm1(const Dual& a) {
    const Value e = expm1(a.value);
    return {e, a.derivative * (e + 1.0)};
  }
  friend Dual log(const Dual& a) { return {log(a.value), a.derivative * (1.0 / a.value)}; }
  friend Dual log1p(const Dual& a) {
    return {log1p(a.value), a.derivative * (1.0 / (1.0 + a.value))};
  }
  friend Dual erfc(const Dual& a) {
    return {erfc(a.value),
            a.derivative * (exp(-a.value * a.value) * (-2.0 * std::numbers::inv_sqrtpi))};
  }
};

/// A number with its derivatives by up to Lanes::kWidth parameters.
using DualLanes = Dual<double, Lanes>;

/// A number with its derivative by suction.
template <class T>
using Sloped = Dual<T, T>;

}  // namespace pyhydro
