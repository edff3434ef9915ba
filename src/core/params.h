/*
 * The [aodv] section. Its table is aodv_param_options, in core/config.h.
 */
#ifndef AODVD_CORE_PARAMS_H
#define AODVD_CORE_PARAMS_H

#include "core/config.h"

/* Works out the parameters that were left to their formulas, and checks that all agree. */
bool params_finish(struct aodv_params *params, struct aodv_text *error);

#endif
