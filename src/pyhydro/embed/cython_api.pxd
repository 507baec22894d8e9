# The soil functions and the stepper for Cython, in cm and seconds:
#
#     from pyhydro.embed cimport cython_api as ph
#
# Nothing needs to be linked, and the module that uses this may be C or C++. Only soil_of,
# stepper_of and columns_of need the GIL. Bad input raises pyhydro.InputError, and a flow that cannot be solved
# pyhydro.SolverError. pyhydro/stepper.hpp says more about each of the stepper's functions.

cdef struct Soil:
    char opaque

cdef struct Stepper:
    char opaque

cdef enum Condition:
    NO_FLOW
    HEAD
    FLUX
    FREE_DRAINAGE
    SEEPAGE
    INITIAL_HEAD
    RAIN

# The patches of column_new.
cdef enum:
    TOP
    BOTTOM

# Borrowed from a pyhydro.Soil or a pyhydro.Stepper, for as long as that lives. Do not free them.
# Such a stepper's time counts from the experiment's start, and its patches follow `boundaries`.
cdef const Soil* soil_of(object soil) except NULL
cdef Stepper* stepper_of(object stepper) except NULL

# The parameters are theta_r, theta_s, ks, and then the model's own, as docs/guides/embedding.md lists.
cdef Soil* soil_new(const char* model, const double* parameters, size_t count) except NULL nogil
cdef void soil_free(Soil* soil) noexcept nogil

cdef double theta(const Soil* soil, double head) except? -1 nogil
cdef double conductivity(const Soil* soil, double head) except? -1 nogil
cdef double capacity(const Soil* soil, double head) except? -1 nogil
cdef double head(const Soil* soil, double theta) except? 1 nogil

# A closed column with one depth and one initial head for each node.
cdef Stepper* column_new(
    const Soil* soil, const double* depths, const double* heads, size_t nodes
) except NULL nogil
cdef Stepper* stepper_copy(const Stepper* stepper) except NULL nogil
cdef void stepper_free(Stepper* stepper) noexcept nogil

# `value` is not used by the conditions that have none.
cdef int set_condition(Stepper* stepper, int patch, Condition kind, double value) except -1 nogil
cdef int release(Stepper* stepper, int patch) except -1 nogil
cdef int set_sinks(Stepper* stepper, const double* rates, size_t count) except -1 nogil
cdef int advance(Stepper* stepper, double time) except -1 nogil

cdef double time(const Stepper* stepper) except? -1 nogil
cdef Py_ssize_t nodes(const Stepper* stepper) except -1 nogil
cdef int get_heads(const Stepper* stepper, double* values, size_t count) except -1 nogil
cdef int get_water_contents(const Stepper* stepper, double* values, size_t count) except -1 nogil
cdef double rate(const Stepper* stepper, int patch) except? -1 nogil
cdef double volume(const Stepper* stepper, int patch) except? -1 nogil
cdef double sink_volume(const Stepper* stepper) except? -1 nogil

# Returns how many numbers the state has, and writes them only if `capacity` allows.
cdef Py_ssize_t save(const Stepper* stepper, double* state, size_t capacity) except -1 nogil
cdef int restore(Stepper* stepper, const double* state, size_t count) except -1 nogil


# Rates are positive. The potential transpiration needs roots.
cdef int set_weather(
    Stepper* stepper,
    int patch,
    double rain,
    double evaporation,
    double transpiration,
    double min_head,
    double ponding,
) except -1 nogil

# One share for each node; in a column they add up to one. `stress` is NULL for the defaults of
# pyhydro.Roots. Else it holds h1, h2, h3_high, h3_low, h4, high_rate and low_rate for Feddes's
# function, or h50 and the exponent for van Genuchten's.
cdef int set_roots(
    Stepper* stepper, const double* shares, size_t nodes, const double* stress, size_t count
) except -1 nogil

cdef struct Balance:
    double rain, runoff, infiltration, evaporation, transpiration, drainage, storage

# The totals so far, and the rates at the end of the last step. Either may be NULL.
cdef int get_balance(const Stepper* stepper, Balance* totals, Balance* rates) except -1 nogil

# The water that stands on the surface, in the unit of the totals.
cdef double ponded(const Stepper* stepper) except? -1 nogil

# Different steppers side by side, on so many threads, or with zero on all cores.
cdef int advance_all(Stepper** steppers, size_t count, double time, int threads) except -1 nogil

# These replace the present state. Each array has one value for each node.
cdef int set_heads(Stepper* stepper, const double* values, size_t count) except -1 nogil
cdef int set_water_contents(Stepper* stepper, const double* values, size_t count) except -1 nogil
# One for each layer. The heads stay.
cdef int set_soils(Stepper* stepper, const Soil** soils, size_t count) except -1 nogil


# Many columns in vector lanes; pyhydro/columns.hpp says more.
cdef struct Columns:
    char opaque

# Borrowed from a pyhydro.Columns, as with stepper_of.
cdef Columns* columns_of(object columns) except NULL

# A column like that of `model`, with its roots and its conditions, in each of the soils. They start
# at time zero from its present heads. With zero threads, all cores work.
cdef Columns* columns_new(
    const Stepper* model, const Soil** soils, size_t count, int threads
) except NULL nogil
cdef void columns_free(Columns* columns) noexcept nogil

# Each array has `count` values: one for all columns, or one for each.
cdef int columns_set_weather(
    Columns* columns,
    const double* rain,
    const double* evaporation,
    const double* transpiration,
    size_t count,
    double min_head,
    double ponding,
) except -1 nogil
cdef int columns_advance(Columns* columns, double time) except -1 nogil

cdef Py_ssize_t columns_size(const Columns* columns) except -1 nogil
# The arrays have the nodes of the first column, then those of the second, and so on.
cdef Py_ssize_t columns_nodes(const Columns* columns) except -1 nogil
cdef int columns_get_heads(const Columns* columns, double* values, size_t count) except -1 nogil
cdef int columns_get_water_contents(
    const Columns* columns, double* values, size_t count
) except -1 nogil
cdef int columns_set_heads(Columns* columns, const double* values, size_t count) except -1 nogil
cdef int columns_set_water_contents(
    Columns* columns, const double* values, size_t count
) except -1 nogil
# The layers of the first column, then those of the second, and so on.
cdef int columns_set_soils(Columns* columns, const Soil** soils, size_t count) except -1 nogil
# The totals so far, one for each column.
cdef int columns_get_balances(const Columns* columns, Balance* totals, size_t count) except -1 nogil
