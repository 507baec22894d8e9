#include <chrono>

#include "bindings/bindings.hpp"

namespace pyhydro::bindings {

namespace {

constexpr const char* kStopKey = "pyhydro.stop";

}  // namespace

// Signals reach only the main thread. The thread's own dictionary ends with it.
void stop_runs_when(const py::function& is_stopped) {
  py::reinterpret_borrow<py::dict>(PyThreadState_GetDict())[kStopKey] = is_stopped;
}

std::function<void()> signal_poll() {
  using Clock = std::chrono::steady_clock;
  return [last = Clock::now()]() mutable {
    // The core's own threads leave this, and the clock that they may share, to the calling one.
    if (PyGILState_GetThisThreadState() == nullptr) return;
    const Clock::time_point now = Clock::now();
    if (now - last < std::chrono::milliseconds(100)) return;
    last = now;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    const auto own = py::reinterpret_borrow<py::dict>(PyThreadState_GetDict());
    if (own.contains(kStopKey) && own[kStopKey]().cast<bool>()) {
      PyErr_SetNone(PyExc_KeyboardInterrupt);
      throw py::error_already_set();
    }
  };
}

}  // namespace pyhydro::bindings
