// Four numbers side by side, so that one vector instruction serves them all.
//
// The functions at the end take plain numbers too, so a formula can be written once for both.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>

#if defined(__GNUC__)
#if __has_builtin(__builtin_shufflevector)
#define PYHYDRO_SHUFFLES
#endif
#endif
#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace pyhydro {

inline constexpr int kLanes = 4;

#if defined(__GNUC__)

// Both types spell out their copies. Those of a plain struct would go through memory in halves, and
// each next use would wait for them.

/// True or false in each lane: all of its bits are set, or none.
struct LaneMask {
  using Vector [[gnu::vector_size(8 * kLanes), gnu::aligned(8)]] = std::int64_t;
  Vector lane{};

  LaneMask() = default;
  LaneMask(const Vector& bits) : lane(bits) {}
  LaneMask(const LaneMask& other) : lane(other.lane) {}
  LaneMask& operator=(const LaneMask& other) { return lane = other.lane, *this; }

  LaneMask operator&(const LaneMask& other) const { return {lane & other.lane}; }
  LaneMask operator|(const LaneMask& other) const { return {lane | other.lane}; }
  LaneMask operator!() const { return {~lane}; }
};

struct Lanes {
  static constexpr int kWidth = kLanes;
  // Compilers keep this in one register, where they would split up a plain array.
  using Vector [[gnu::vector_size(8 * kWidth), gnu::aligned(8)]] = double;
  Vector lane{};

  Lanes() = default;
  Lanes(const Vector& values) : lane(values) {}
  Lanes(const Lanes& other) : lane(other.lane) {}
  Lanes& operator=(const Lanes& other) { return lane = other.lane, *this; }

  Lanes& operator+=(const Lanes& other) { return lane += other.lane, *this; }
  Lanes& operator-=(const Lanes& other) { return lane -= other.lane, *this; }
  Lanes& operator*=(const Lanes& other) { return lane *= other.lane, *this; }
  Lanes& operator/=(const Lanes& other) { return lane /= other.lane, *this; }
  Lanes& operator*=(double factor) { return lane *= factor, *this; }
  LaneMask below(const Lanes& other) const { return {lane < other.lane}; }
  LaneMask at_most(const Lanes& other) const { return {lane <= other.lane}; }
  Lanes or_else(const LaneMask& keep, const Lanes& other) const {
    return {keep.lane < 0 ? lane : other.lane};
  }
  Lanes unsigned_() const { return {(Vector)((LaneMask::Vector)lane & INT64_MAX)}; }

  // Not through the constructor: Clang takes a reference to a vector as fully aligned.
  static Lanes load(const double* values) {
    Lanes all;
    all.lane = *reinterpret_cast<const Vector*>(values);
    return all;
  }
  void store(double* values) const { *reinterpret_cast<Vector*>(values) = lane; }
};

#else

template <class Result, class Of>
Result each_lane(Of&& of) {
  return {{of(0), of(1), of(2), of(3)}};
}

struct LaneMask {
  std::int64_t lane[kLanes]{};

  LaneMask operator&(const LaneMask& other) const {
    return each_lane<LaneMask>([&](int k) { return lane[k] & other.lane[k]; });
  }
  LaneMask operator|(const LaneMask& other) const { return !(!*this & !other); }
  LaneMask operator!() const {
    return each_lane<LaneMask>([&](int k) { return ~lane[k]; });
  }
};

struct Lanes {
  static constexpr int kWidth = kLanes;
  double lane[kWidth]{};

  Lanes& operator+=(const Lanes& other) {
    return *this = each_lane<Lanes>([&](int k) { return lane[k] + other.lane[k]; });
  }
  Lanes& operator-=(const Lanes& other) {
    return *this = each_lane<Lanes>([&](int k) { return lane[k] - other.lane[k]; });
  }
  Lanes& operator*=(const Lanes& other) {
    return *this = each_lane<Lanes>([&](int k) { return lane[k] * other.lane[k]; });
  }
  Lanes& operator/=(const Lanes& other) {
    return *this = each_lane<Lanes>([&](int k) { return lane[k] / other.lane[k]; });
  }
  Lanes& operator*=(double factor) { return *this *= Lanes{{factor, factor, factor, factor}}; }
  LaneMask below(const Lanes& other) const {
    return each_lane<LaneMask>([&](int k) { return -std::int64_t{lane[k] < other.lane[k]}; });
  }
  LaneMask at_most(const Lanes& other) const {
    return each_lane<LaneMask>([&](int k) { return -std::int64_t{lane[k] <= other.lane[k]}; });
  }
  Lanes or_else(const LaneMask& keep, const Lanes& other) const {
    return each_lane<Lanes>([&](int k) { return keep.lane[k] ? lane[k] : other.lane[k]; });
  }
  Lanes unsigned_() const {
    return each_lane<Lanes>([&](int k) { return std::abs(lane[k]); });
  }

  static Lanes load(const double* values) { return {{values[0], values[1], values[2], values[3]}}; }
  void store(double* values) const { std::copy_n(lane, kWidth, values); }
};

#endif

inline Lanes lanes_of(double a, double b, double c, double d) {
  Lanes all;
#if defined(__GNUC__)
  all.lane = Lanes::Vector{a, b, c, d};
#else
  all = {{a, b, c, d}};
#endif
  return all;
}

inline Lanes spread(double value) { return lanes_of(value, value, value, value); }
inline const Lanes& spread(const Lanes& lanes) { return lanes; }

inline double sum(const Lanes& a) { return (a.lane[0] + a.lane[2]) + (a.lane[1] + a.lane[3]); }

template <class T>
concept Operand = std::same_as<T, double> || std::same_as<T, Lanes>;

/// Two operands, of which at least one is no plain number.
template <class A, class B>
concept InLanes = Operand<A> && Operand<B> && (std::same_as<A, Lanes> || std::same_as<B, Lanes>);

template <class A, InLanes<A> B>
Lanes operator+(const A& a, const B& b) {
  return Lanes(spread(a)) += spread(b);
}
template <class A, InLanes<A> B>
Lanes operator-(const A& a, const B& b) {
  return Lanes(spread(a)) -= spread(b);
}
template <class A, InLanes<A> B>
Lanes operator*(const A& a, const B& b) {
  return Lanes(spread(a)) *= spread(b);
}
template <class A, InLanes<A> B>
Lanes operator/(const A& a, const B& b) {
  return Lanes(spread(a)) /= spread(b);
}
inline Lanes operator-(const Lanes& a) { return a * -1.0; }

template <class A, InLanes<A> B>
LaneMask operator<(const A& a, const B& b) {
  return spread(a).below(spread(b));
}
template <class A, InLanes<A> B>
LaneMask operator<=(const A& a, const B& b) {
  return spread(a).at_most(spread(b));
}
template <class A, InLanes<A> B>
LaneMask operator>(const A& a, const B& b) {
  return b < a;
}
template <class A, InLanes<A> B>
LaneMask operator>=(const A& a, const B& b) {
  return b <= a;
}

inline bool any(bool mask) { return mask; }
inline bool any(const LaneMask& m) {
#if defined(PYHYDRO_SHUFFLES) && defined(__SSE2__)
  const auto half =
      __builtin_shufflevector(m.lane, m.lane, 0, 1) | __builtin_shufflevector(m.lane, m.lane, 2, 3);
  return _mm_movemask_pd((__m128d)half) != 0;
#else
  return (m.lane[0] | m.lane[2]) | (m.lane[1] | m.lane[3]);
#endif
}
inline bool is_zero(const Lanes& a) { return !any(!((a <= 0.0) & (a >= 0.0))); }

inline double where(bool mask, double a, double b) { return mask ? a : b; }
template <Operand A, Operand B>
Lanes where(const LaneMask& mask, const A& a, const B& b) {
  return spread(a).or_else(mask, spread(b));
}

inline double absolute(double a) { return std::abs(a); }
inline Lanes absolute(const Lanes& a) { return a.unsigned_(); }

template <Operand A, Operand B>
auto minimum(const A& a, const B& b) {
  return where(a < b, a, b);
}
template <Operand A, Operand B>
auto maximum(const A& a, const B& b) {
  return where(a > b, a, b);
}

/// A number as a `T`: itself, or the same in every lane.
template <Operand T>
T constant(double value) {
  if constexpr (std::same_as<T, Lanes>) {
    return spread(value);
  } else {
    return value;
  }
}

}  // namespace pyhydro
