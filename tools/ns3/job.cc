#include "job.h"

#include <json-c/json.h>

#include <dlfcn.h>

#include <stdexcept>

namespace
{

void require(bool ok, const std::string &problem)
{
    if (!ok)
        throw std::runtime_error(problem);
}

json_object *member(json_object *object, const char *key, json_type type)
{
    json_object *value = json_object_object_get(object, key);

    require(json_object_is_type(value, type) ||
                (type == json_type_double && json_object_is_type(value, json_type_int)),
            std::string("the job needs the ") + json_type_to_name(type) + " '" + key + "'");
    return value;
}

double number(json_object *object, const char *key)
{
    return json_object_get_double(member(object, key, json_type_double));
}

std::string text(json_object *object, const char *key)
{
    return json_object_get_string(member(object, key, json_type_string));
}

bool flag(json_object *object, const char *key)
{
    return json_object_get_boolean(member(object, key, json_type_boolean));
}

std::vector<json_object *> items(json_object *object, const char *key)
{
    json_object *array = member(object, key, json_type_array);
    std::vector<json_object *> all(json_object_array_length(array));

    for (size_t i = 0; i < all.size(); i++)
        all[i] = json_object_array_get_idx(array, i);
    return all;
}

std::vector<std::string> texts(json_object *object, const char *key)
{
    std::vector<std::string> all;

    for (json_object *item : items(object, key)) {
        require(json_object_is_type(item, json_type_string), std::string(key) + " takes strings");
        all.emplace_back(json_object_get_string(item));
    }
    return all;
}

const aodv_policy *load_plugin(const std::string &path)
{
    void *library = dlopen(path.c_str(), RTLD_NOW);
    void *policy = library ? dlsym(library, "aodv_plugin") : nullptr;

    if (!policy)
        throw std::runtime_error(dlerror());
    return static_cast<const aodv_policy *>(policy);
}

std::vector<const aodv_policy *> policies_of(json_object *node)
{
    std::vector<std::string> names = texts(node, "policies");
    std::vector<const aodv_policy *> policies;
    const mode *chosen = mode_find(text(node, "mode").c_str());

    require(chosen, "unknown mode '" + text(node, "mode") + "'");
    for (const char *const *name = chosen->policies; *name; name++)
        names.emplace_back(*name);
    for (const std::string &path : texts(node, "plugins"))
        policies.push_back(load_plugin(path));
    for (const std::string &name : names) {
        bool loaded = false;

        for (const aodv_policy *policy : policies)
            loaded |= policy->name && option_name_equal(policy->name, name.c_str());
        if (loaded)
            continue;
        require(policy_find(name.c_str()), "unknown policy '" + name + "'");
        policies.push_back(policy_find(name.c_str()));
    }
    return policies;
}

std::shared_ptr<aodv_config> read_config(json_object *node, int index, ns3::Ipv4Address address)
{
    std::shared_ptr<aodv_config> config(new aodv_config, [](aodv_config *old) {
        aodv_config_free(old);
        delete old;
    });
    aodv_text error{};
    auto check = [&error](bool ok) { require(ok, error.text); };

    aodv_config_init(config.get());
    for (const aodv_policy *policy : policies_of(node))
        check(aodv_config_add_policy(config.get(), policy, &error));
    for (json_object *setting : items(node, "settings"))
        check(aodv_config_set(config.get(), text(setting, "section").c_str(),
                              text(setting, "key").c_str(), text(setting, "value").c_str(),
                              &error));
    config->literal &= !mode_find(text(node, "mode").c_str())->has_no_paper;

    uint8_t wire[AODV_ADDR_WIRE_SIZE];
    address.Serialize(wire);
    if (text(node, "keys") == "yes")
        check(give_identity(config.get(), index, aodv_addr_read(wire), &error));
    if (text(node, "keys") == "mesh")
        check(give_mesh_key(config.get(), 0, &error));
    check(aodv_config_finish(config.get(), &error));
    return config;
}

NodeSpec read_node(json_object *object, int index)
{
    NodeSpec node{text(object, "name"),
                  ns3::Ipv4Address(text(object, "address").c_str()),
                  flag(object, "on"),
                  flag(object, "adversary"),
                  nullptr,
                  {}};

    for (json_object *point : items(object, "track"))
        node.track.push_back({number(point, "time"), number(point, "x"), number(point, "y")});
    require(!node.track.empty(), node.name + " has no position");
    try {
        if (text(object, "kind") != "ns3")
            node.config = read_config(object, index, node.address);
    } catch (const std::runtime_error &error) {
        throw std::runtime_error(node.name + ": " + error.what());
    }
    return node;
}

FlowSpec read_flow(json_object *object, size_t node_count)
{
    auto end = [&](const char *key) {
        double index = number(object, key);

        require(index >= 0 && index < node_count, "a flow names a node that is not there");
        return static_cast<size_t>(index);
    };
    FlowSpec flow{text(object, "protocol") == "tcp",
                  end("source"),
                  end("destination"),
                  number(object, "start"),
                  number(object, "stop"),
                  number(object, "rate"),
                  static_cast<uint64_t>(number(object, "size"))};

    require(flow.rate > 0, "a flow needs a rate");
    return flow;
}

} // namespace

Job read_job(int fd)
{
    std::unique_ptr<json_object, decltype(&json_object_put)> owner(json_object_from_fd(fd),
                                                                   json_object_put);
    json_object *root = owner.get();

    require(root, "the job is not JSON");
    require(number(root, "version") == FORMAT_VERSION,
            "aodv-lab and aodv-ns3 are of different versions; build again");

    Job job{static_cast<uint32_t>(number(root, "seed")),
            number(root, "duration"),
            number(root, "range"),
            static_cast<unsigned>(number(root, "prefix_length")),
            {},
            {}};
    for (json_object *node : items(root, "nodes"))
        job.nodes.push_back(read_node(node, static_cast<int>(job.nodes.size())));
    for (json_object *flow : items(root, "flows"))
        job.flows.push_back(read_flow(flow, job.nodes.size()));
    return job;
}
