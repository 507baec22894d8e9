// Checks that let the solver index its arrays without further tests. Each throws InvalidInput.
#pragma once

#include "flow/extended_run.hpp"

namespace pyhydro {

void validate(const Condition& condition, const Patch& patch);
void validate(const Roots& roots, const Network& network);
void require_roots_for(const Condition& condition, const Roots& roots);
void validate(const Stencil& stencil, const Network& network);
void validate(const Problem& problem);
void validate(const ExtendedRequest& request, const Problem& problem);

}  // namespace pyhydro
