/* What aodvctl makes of the daemon's replies. */
#include "support.h"

#include "ctl/export.h"
#include "ctl/print.h"

struct output {
    char text[4096];
};

/* JSON with ' for ", to be readable here. */
static json_object *parse(const char *text)
{
    struct output copy;

    snprintf(copy.text, sizeof copy.text, "%s", text);
    for (char *quote = copy.text; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_object *object = json_parse_object(copy.text, strlen(copy.text));
    assert_non_null(object);
    return object;
}

static struct output printed(print_fn *print, const char *reply)
{
    struct output output = {""};
    FILE *out = fmemopen(output.text, sizeof output.text, "w");
    json_object *object = parse(reply);

    print(object, out);
    fclose(out);
    json_object_put(object);
    return output;
}

static void tables_are_aligned_and_escaped(void **state)
{
    struct output output =
        printed(print_blacklist, "{'blacklist':["
                                 "{'address':'10.0.0.9','policy':'seq-gap','expires_in_ms':1500,"
                                 "'offenses':2,'reason':'\\u001b[2J'},"
                                 "{'address':'10.0.0.100','expires_in_ms':599990}]}");

    (void)state;
    assert_string_equal(output.text, "ADDRESS     POLICY   EXPIRES  OFFENSES  REASON\n"
                                     "10.0.0.9    seq-gap  1.5s     2         \\x1b[2J\n"
                                     "10.0.0.100  -        10min    -         -\n");
}

static void a_neighbor_shows_its_cost_and_loss(void **state)
{
    struct output output = printed(print_neighbors, "{'neighbors':[{'cost':100,'loss_percent':0},"
                                                    "{'cost':104,'loss_percent':0.42},"
                                                    "{'cost':280,'loss_percent':40.2}]}");

    (void)state;
    assert_contains(output.text, "ROUND TRIP  COST  LOSS\n");
    assert_contains(output.text, " 100   0%\n");
    assert_contains(output.text, " 104   0.4%\n");
    assert_contains(output.text, " 280   40%\n");
}

static void an_event_names_its_network(void **state)
{
    struct output output =
        printed(print_event, "{'event':'route-up','address':'192.0.2.7','network':'192.0.2.0/24'}");

    (void)state;
    assert_string_equal(strchr(output.text, ' '), " route-up 192.0.2.7 in 192.0.2.0/24\n");
}

static void replies_of_the_wrong_shape_do_no_harm(void **state)
{
    print_fn *const printers[] = {print_status,    print_routes, print_neighbors, print_blacklist,
                                  print_discovery, print_event,  export_metrics};

    (void)state;
    for (size_t i = 0; i < COUNT(printers); i++) {
        struct output output = printed(
            printers[i], "{'routes':7,'neighbors':[null,3],'policies':[null],'counters':[],"
                         "'policy_counters':{'\\u001b':4},'replies':{},'route':1,'event':'\\u001b',"
                         "'version':'\\u001b','interfaces':[1],'uptime_ms':1e300}");

        assert_null(strchr(output.text, '\x1b'));
    }
}

static void metrics_have_types_and_safe_names(void **state)
{
    struct output output =
        printed(export_metrics, "{'ready':true,'uptime_ms':1500,'counters':{'rreq_sent':4},"
                                "'gauges':{'routes':2},'policy_counters':{'a':{'b\\'}':7}}}");

    (void)state;
    assert_contains(output.text, "# TYPE aodvd_rreq_sent_total counter\naodvd_rreq_sent_total 4\n");
    assert_contains(output.text, "# TYPE aodvd_routes gauge\naodvd_routes 2\n");
    assert_contains(output.text, "\naodvd_uptime_seconds 1.5\n");
    assert_contains(output.text, "\naodvd_policy_value{policy=\"a\",name=\"b_}\"} 7\n");
}

static void netjson_has_only_what_works_now(void **state)
{
    json_object *all = parse(
        "{'version':'1','address':'10.0.0.1','routes':["
        "{'destination':'10.0.0.3','next_hop':'10.0.0.2','interface':'w','hops':2,'state':'valid'},"
        "{'destination':'10.0.0.4','state':'invalid'}],'neighbors':["
        "{'address':'10.0.0.2','state':'up'},{'address':'10.0.0.5','state':'lost'}]}");
    json_object *wanted =
        parse("{'type':'NetworkCollection','collection':["
              "{'type':'NetworkRoutes','protocol':'AODV','version':'1','metric':'hop',"
              "'router_id':'10.0.0.1',"
              "'routes':[{'destination':'10.0.0.3/32','next':'10.0.0.2','device':'w','cost':2}]},"
              "{'type':'NetworkGraph','protocol':'AODV','version':'1','metric':'hop',"
              "'router_id':'10.0.0.1','nodes':[{'id':'10.0.0.1'},{'id':'10.0.0.2'}],"
              "'links':[{'source':'10.0.0.1','target':'10.0.0.2','cost':1}]}]}");
    json_object *netjson = export_netjson(all, all, all);

    (void)state;
    assert_string_equal(json_line(netjson), json_line(wanted));
    json_object_put(netjson);
    json_object_put(wanted);
    json_object_put(all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_are_aligned_and_escaped),
        cmocka_unit_test(a_neighbor_shows_its_cost_and_loss),
        cmocka_unit_test(an_event_names_its_network),
        cmocka_unit_test(replies_of_the_wrong_shape_do_no_harm),
        cmocka_unit_test(metrics_have_types_and_safe_names),
        cmocka_unit_test(netjson_has_only_what_works_now),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
