/* aodv-ns3: runs the job on standard input, and prints what happened. aodv-lab drives it. */
#include "recorder.h"

#include <ns3/simulator.h>

#include <sysexits.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <stdexcept>

static void simulate(bool trace)
{
    Job job = read_job(STDIN_FILENO);
    Network network = build_network(job);
    Recorder recorder(job, network, trace);

    ns3::Simulator::Stop(simulated(job.duration + DRAIN));
    ns3::Simulator::Run();

    json_object *result = recorder.ToJson();
    std::puts(json_object_to_json_string(result));
    json_object_put(result);
    ns3::Simulator::Destroy();
}

int main(int argc, char **argv)
{
    bool trace = argc == 2 && std::strcmp(argv[1], "--trace") == 0;

    if (argc > 1 && !trace) {
        std::fputs("usage: aodv-ns3 [--trace] <JOB\nSee docs/simulation.md.\n", stderr);
        return EX_USAGE;
    }
    try {
        simulate(trace);
    } catch (const std::runtime_error &error) {
        std::fprintf(stderr, "%s\n", error.what());
        ns3::Simulator::Destroy();
        return EX_CONFIG;
    }
    return std::fflush(stdout) == 0 ? EX_OK : EX_IOERR;
}
