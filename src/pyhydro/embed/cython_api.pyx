"""The soil functions and the stepper for Cython. cython_api.pxd lists them."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libcpp.vector cimport vector

import pyhydro
from pyhydro.soils.base import native, require_conductivity


cdef extern from "bindings/cython_support.hpp" namespace "pyhydro::cython" nogil:
    void translate()

    cdef cppclass Span "std::span<const double>":
        pass

    cdef struct Point "pyhydro::SoilPoint":
        double theta, conductivity, capacity

    cdef cppclass CoreSoil "pyhydro::Soil":
        CoreSoil(const char*, vector[double]) except +translate
        Point at(double) except +translate

    cdef cppclass CoreStepper "pyhydro::Stepper":
        CoreStepper(const CoreStepper&) except +translate
        void release(int) except +translate
        void set_sinks(vector[double]) except +translate
        void advance(double) except +translate
        double time()
        vector[double] water_contents() except +translate
        double rate(int) except +translate
        double volume(int) except +translate
        double sink_volume()
        vector[double] save() except +translate
        void restore(vector[double]) except +translate
        Span heads()
        void set_heads(vector[double]) except +translate
        void set_water_contents(vector[double]) except +translate

    cdef cppclass CoreColumns "pyhydro::Columns":
        size_t size()
        void advance(double) except +translate

    CoreSoil* _soil "pyhydro::cython::checked<pyhydro::Soil>"(const void*) except +translate
    CoreStepper* _stepper "pyhydro::cython::checked<pyhydro::Stepper>"(const void*) except +translate
    const char* _text "pyhydro::cython::checked<const char>"(const void*) except +translate
    vector[double] copy_of(const double*, size_t) except +translate
    void copy_out(Span, double*, size_t) except +translate
    void copy_out(vector[double], double*, size_t) except +translate
    size_t _size "std::size"(Span)
    double head_of(const CoreSoil&, double) except +translate
    CoreStepper* new_column(const CoreSoil&, const double*, const double*, size_t) except +translate
    void _set "pyhydro::cython::set_condition"(CoreStepper&, int, int, double) except +translate
    void put_weather(CoreStepper&, int, double, double, double, double, double) except +translate
    void put_roots(CoreStepper&, vector[double], const double*, size_t) except +translate
    void copy_balances(const CoreStepper&, double*, double*) except +translate
    double pond_of(const CoreStepper&) except +translate
    void advance_many(const void*, size_t, double, int) except +translate
    void put_soils(CoreStepper&, const void*, size_t) except +translate

    CoreColumns* _columns "pyhydro::cython::checked<pyhydro::Columns>"(const void*) except +translate
    CoreColumns* new_columns(const CoreStepper&, const void*, size_t, int) except +translate
    void put_weathers(
        CoreColumns&, const double*, const double*, const double*, size_t, double, double
    ) except +translate
    size_t all_nodes(const CoreColumns&) except +translate
    void copy_nodes(const CoreColumns&, bint, double*, size_t) except +translate
    void put_nodes(CoreColumns&, bint, const double*, size_t) except +translate
    void put_layers(CoreColumns&, const void*, size_t) except +translate
    void copy_totals(const CoreColumns&, double*, size_t) except +translate


cdef const Soil* soil_of(object soil) except NULL:
    if not isinstance(soil, pyhydro.Soil):
        raise pyhydro.InputError(f"expected a pyhydro.Soil, not {soil!r}")
    require_conductivity(soil)
    return <Soil*>PyCapsule_GetPointer(native(soil).address(), "pyhydro::Soil")


cdef Stepper* stepper_of(object stepper) except NULL:
    if not isinstance(stepper, pyhydro.Stepper):
        raise pyhydro.InputError(f"expected a pyhydro.Stepper, not {stepper!r}")
    return <Stepper*>PyCapsule_GetPointer(stepper._native.address(), "pyhydro::Stepper")


cdef Soil* soil_new(const char* model, const double* parameters, size_t count) except NULL nogil:
    return <Soil*>new CoreSoil(_text(model), copy_of(parameters, count))


cdef void soil_free(Soil* soil) noexcept nogil:
    cdef CoreSoil* owned = <CoreSoil*>soil
    del owned


cdef double theta(const Soil* soil, double head) except? -1 nogil:
    return _soil(soil).at(head).theta


cdef double conductivity(const Soil* soil, double head) except? -1 nogil:
    return _soil(soil).at(head).conductivity


cdef double capacity(const Soil* soil, double head) except? -1 nogil:
    return _soil(soil).at(head).capacity


cdef double head(const Soil* soil, double theta) except? 1 nogil:
    return head_of(_soil(soil)[0], theta)


cdef Stepper* column_new(
    const Soil* soil, const double* depths, const double* heads, size_t nodes
) except NULL nogil:
    return <Stepper*>new_column(_soil(soil)[0], depths, heads, nodes)


cdef Stepper* stepper_copy(const Stepper* stepper) except NULL nogil:
    return <Stepper*>new CoreStepper(_stepper(stepper)[0])


cdef void stepper_free(Stepper* stepper) noexcept nogil:
    cdef CoreStepper* owned = <CoreStepper*>stepper
    del owned


cdef int set_condition(Stepper* stepper, int patch, Condition kind, double value) except -1 nogil:
    _set(_stepper(stepper)[0], patch, kind, value)
    return 0


cdef int release(Stepper* stepper, int patch) except -1 nogil:
    _stepper(stepper).release(patch)
    return 0


cdef int set_sinks(Stepper* stepper, const double* rates, size_t count) except -1 nogil:
    _stepper(stepper).set_sinks(copy_of(rates, count))
    return 0


cdef int advance(Stepper* stepper, double time) except -1 nogil:
    _stepper(stepper).advance(time)
    return 0


cdef double time(const Stepper* stepper) except? -1 nogil:
    return _stepper(stepper).time()


cdef Py_ssize_t nodes(const Stepper* stepper) except -1 nogil:
    return _size(_stepper(stepper).heads())


cdef int get_heads(const Stepper* stepper, double* values, size_t count) except -1 nogil:
    copy_out(_stepper(stepper).heads(), values, count)
    return 0


cdef int get_water_contents(const Stepper* stepper, double* values, size_t count) except -1 nogil:
    copy_out(_stepper(stepper).water_contents(), values, count)
    return 0


cdef double rate(const Stepper* stepper, int patch) except? -1 nogil:
    return _stepper(stepper).rate(patch)


cdef double volume(const Stepper* stepper, int patch) except? -1 nogil:
    return _stepper(stepper).volume(patch)


cdef double sink_volume(const Stepper* stepper) except? -1 nogil:
    return _stepper(stepper).sink_volume()


cdef Py_ssize_t save(const Stepper* stepper, double* state, size_t capacity) except -1 nogil:
    cdef vector[double] numbers = _stepper(stepper).save()
    if numbers.size() <= capacity:
        copy_out(numbers, state, numbers.size())
    return numbers.size()


cdef int restore(Stepper* stepper, const double* state, size_t count) except -1 nogil:
    _stepper(stepper).restore(copy_of(state, count))
    return 0


cdef int set_weather(
    Stepper* stepper,
    int patch,
    double rain,
    double evaporation,
    double transpiration,
    double min_head,
    double ponding,
) except -1 nogil:
    put_weather(_stepper(stepper)[0], patch, rain, evaporation, transpiration, min_head, ponding)
    return 0


cdef int set_roots(
    Stepper* stepper, const double* shares, size_t nodes, const double* stress, size_t count
) except -1 nogil:
    put_roots(_stepper(stepper)[0], copy_of(shares, nodes), stress, count)
    return 0


cdef int get_balance(const Stepper* stepper, Balance* totals, Balance* rates) except -1 nogil:
    copy_balances(_stepper(stepper)[0], <double*>totals, <double*>rates)
    return 0


cdef double ponded(const Stepper* stepper) except? -1 nogil:
    return pond_of(_stepper(stepper)[0])


cdef int advance_all(Stepper** steppers, size_t count, double time, int threads) except -1 nogil:
    advance_many(steppers, count, time, threads)
    return 0


cdef int set_heads(Stepper* stepper, const double* values, size_t count) except -1 nogil:
    _stepper(stepper).set_heads(copy_of(values, count))
    return 0


cdef int set_water_contents(Stepper* stepper, const double* values, size_t count) except -1 nogil:
    _stepper(stepper).set_water_contents(copy_of(values, count))
    return 0


cdef int set_soils(Stepper* stepper, const Soil** soils, size_t count) except -1 nogil:
    put_soils(_stepper(stepper)[0], soils, count)
    return 0


cdef Columns* columns_of(object columns) except NULL:
    if not isinstance(columns, pyhydro.Columns):
        raise pyhydro.InputError(f"expected pyhydro.Columns, not {columns!r}")
    return <Columns*>PyCapsule_GetPointer(columns._native.address(), "pyhydro::Columns")


cdef Columns* columns_new(
    const Stepper* model, const Soil** soils, size_t count, int threads
) except NULL nogil:
    return <Columns*>new_columns(_stepper(model)[0], soils, count, threads)


cdef void columns_free(Columns* columns) noexcept nogil:
    cdef CoreColumns* owned = <CoreColumns*>columns
    del owned


cdef int columns_set_weather(
    Columns* columns,
    const double* rain,
    const double* evaporation,
    const double* transpiration,
    size_t count,
    double min_head,
    double ponding,
) except -1 nogil:
    put_weathers(_columns(columns)[0], rain, evaporation, transpiration, count, min_head, ponding)
    return 0


cdef int columns_advance(Columns* columns, double time) except -1 nogil:
    _columns(columns).advance(time)
    return 0


cdef Py_ssize_t columns_size(const Columns* columns) except -1 nogil:
    return _columns(columns).size()


cdef Py_ssize_t columns_nodes(const Columns* columns) except -1 nogil:
    return all_nodes(_columns(columns)[0])


cdef int columns_get_heads(const Columns* columns, double* values, size_t count) except -1 nogil:
    copy_nodes(_columns(columns)[0], True, values, count)
    return 0


cdef int columns_get_water_contents(
    const Columns* columns, double* values, size_t count
) except -1 nogil:
    copy_nodes(_columns(columns)[0], False, values, count)
    return 0


cdef int columns_set_heads(Columns* columns, const double* values, size_t count) except -1 nogil:
    put_nodes(_columns(columns)[0], True, values, count)
    return 0


cdef int columns_set_water_contents(
    Columns* columns, const double* values, size_t count
) except -1 nogil:
    put_nodes(_columns(columns)[0], False, values, count)
    return 0


cdef int columns_set_soils(Columns* columns, const Soil** soils, size_t count) except -1 nogil:
    put_layers(_columns(columns)[0], soils, count)
    return 0


cdef int columns_get_balances(const Columns* columns, Balance* totals, size_t count) except -1 nogil:
    copy_totals(_columns(columns)[0], <double*>totals, count)
    return 0
