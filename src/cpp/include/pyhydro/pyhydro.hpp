// The whole public interface of the pyhydro core.
#pragma once

#include "pyhydro/column.hpp"
#include "pyhydro/columns.hpp"
#include "pyhydro/errors.hpp"
#include "pyhydro/mesh.hpp"
#include "pyhydro/network.hpp"
#include "pyhydro/problem.hpp"
#include "pyhydro/simulate.hpp"
#include "pyhydro/soil.hpp"
#include "pyhydro/stepper.hpp"
