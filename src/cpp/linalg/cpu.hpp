// Each hot kernel is written once, and compiled twice: for any processor, and for AVX2 with FMA.
#pragma once

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_MSC_VER)
#define PYHYDRO_AVX2_PATH
#endif

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#endif

namespace pyhydro {

/// While it lives, results below 1e-308 become zero. Elimination through dry soil makes many, and
/// x86 processors take a hundred times as long over each.
class FlushToZero {
#if defined(__x86_64__) || defined(_M_X64)
 public:
  FlushToZero() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushToZero() { _mm_setcsr(saved_); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

class Cpu {
 public:
  explicit Cpu([[maybe_unused]] bool portable) {
#ifdef PYHYDRO_AVX2_PATH
    avx2_ = !portable && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
  }

  bool has_avx2() const { return avx2_; }

  /// Only what `kernel` can inline is compiled for AVX2, so no such code escapes this check.
  template <class Kernel>
  void run(Kernel&& kernel) const {
#ifdef PYHYDRO_AVX2_PATH
    if (avx2_) return with_avx2(kernel);
#endif
    kernel();
  }

 private:
#ifdef PYHYDRO_AVX2_PATH
  template <class Kernel>
  [[gnu::target("avx2,fma"), gnu::flatten]] static void with_avx2(Kernel& kernel) {
    kernel();
  }
#endif

  bool avx2_ = false;
};

}  // namespace pyhydro
