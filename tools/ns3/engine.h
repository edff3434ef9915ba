/*
 * The C headers of the engine, and of what this host shares with the daemon, for C++.
 */
#ifndef AODVD_NS3_ENGINE_H
#define AODVD_NS3_ENGINE_H

extern "C" {
#include "core/engine/engine.h"
#include "fixed_keys.h"
#include "linux/arp_pace.h"
#include "linux/station_counts.h"
#include "policy/registry.h"
#include "wire/addr.h"
#include "wire/numbers.h"
}

/* ns-3's own AODV has a member of this name. */
constexpr uint16_t CONTROL_PORT = AODV_PORT;
#undef AODV_PORT

#endif
