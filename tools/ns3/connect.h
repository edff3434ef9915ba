#ifndef AODVD_NS3_CONNECT_H
#define AODVD_NS3_CONNECT_H

#include <ns3/abort.h>
#include <ns3/object.h>

/* Connects a lambda to a trace source whose arguments are Args. */
template <typename... Args, typename Handler>
void connect(const ns3::Ptr<ns3::Object> &source, const char *name, Handler handler)
{
    NS_ABORT_UNLESS(
        source->TraceConnectWithoutContext(name, ns3::Callback<void, Args...>(handler)));
}

#endif
