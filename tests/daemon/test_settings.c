/* The config file and the command line. */
#include "support.h"

#include "daemon/config/load.h"
#include "daemon/config/print.h"
#include "daemon/support/files.h"

#include <sys/stat.h>
#include <unistd.h>

#define CLEAN                                                                                      \
    "[mesh]\ninterfaces = wlan0 wlan1\nprefix = 10.66.0.0/24\nspeed = 1.5\n"                       \
    "[defense]\nmode = none\n[aodv]\nhello-interval = 500ms\n"

/* What --check would print, or the error. */
struct result {
    bool ok;
    char text[8192];
};

static struct result check_bytes(const struct settings_source *source, const char *text,
                                 size_t size)
{
    struct result result = {0};
    struct settings settings;
    struct conf_error error;

    result.ok = settings_parse(&settings, source, text, size, &error);
    if (!result.ok) {
        snprintf(result.text, sizeof result.text, "%s", error.text);
        return result;
    }
    FILE *out = fmemopen(result.text, sizeof result.text, "w");
    settings_print(&settings, false, out);
    fclose(out);
    settings_free(&settings);
    return result;
}

static struct result check_with(const char *text, const char *override)
{
    struct settings_source source = {"a.conf", &override, override != NULL};

    return check_bytes(&source, text, strlen(text));
}

static struct result check(const char *text)
{
    return check_with(text, NULL);
}

/* As if the file were in the scratch folder. */
static struct result check_in(void **state, const char *text)
{
    struct path file = scratch_path(state, "a.conf");

    return check_bytes(&(struct settings_source){file.text}, text, strlen(text));
}

static void expect(struct result result, bool ok, const char *part)
{
    assert_contains(result.text, part);
    assert_int_equal(result.ok, ok);
}

static void values_are_read(void **state)
{
    struct settings settings;
    struct conf_error error;

    (void)state;
    assert_true(
        settings_parse(&settings, &(struct settings_source){0}, CLEAN, strlen(CLEAN), &error));
    assert_int_equal(settings.interface_count, 2);
    assert_string_equal(settings.interfaces[1], "wlan1");
    assert_string_equal(prefix_format(settings.prefixes[IPV4]).text, "10.66.0.0/24");
    assert_true(settings.speed == 1.5);
    assert_string_equal(settings.control_socket, "/run/aodvd/control");
    assert_int_equal(settings.engine.params.hello_interval, 500 * AODV_MS);
    assert_int_equal(settings.engine.policy_count, 0);
    settings_free(&settings);
}

static void files_as_people_save_them_read_the_same(void **state)
{
    static const char *const forms[] = {
        "\xef\xbb\xbf" CLEAN,
        "# caf\xe9 and the operator's \"notes\n" CLEAN "\x1a",
        CLEAN CLEAN,
        "[mesh]\r\ninterfaces = wlan0 wlan1\r\nprefix = 10.66.0.0/24\r\nspeed = 1.5\r\n"
        "[defense]\rmode = none\r[aodv]\r\nhello-interval = 500ms",
        "  [ MESH ] # radio\n\tInterfaces=wlan0, wlan1 ; both\n    PREFIX : 10.66.0.7/24\n"
        "  speed = 1.50 m/s\n[Defense];x\n mode = NONE\n[aodv]\nhello_interval = 0.5 s\n",
        "[mesh]\ninterfaces = \"wlan0 wlan1\"\nprefix = '10.66.0.0/24' # it's ours\n"
        "speed\xc2\xa0=\xc2\xa0\"1.5\"\n[defense]\nmode = \xe2\x80\x9cnone\xe2\x80\x9d\n"
        "[aodv]\nhello-interval = \"500ms\"\n",
        "[aodv]\nhello-interval=500ms\n[defense]\nmode=none\npolicies=\n[mesh]\nspeed=1.5\n"
        "interfaces=\"wlan0\", \"wlan1\" wlan0\nprefix=10.66.0.0/24\n",
    };
    struct result clean = check(CLEAN);
    char long_comment[3 * CONF_MAX_LINE];

    (void)state;
    expect(clean, true, "hello-interval = 500ms\n");
    for (size_t i = 0; i < COUNT(forms); i++)
        assert_string_equal(check(forms[i]).text, clean.text);
    snprintf(long_comment, sizeof long_comment, "#%*s\n%s", 2 * CONF_MAX_LINE, "x = y", CLEAN);
    assert_string_equal(check(long_comment).text, clean.text);
}

static void what_check_prints_reads_back_the_same(void **state)
{
    static const char *const files[] = {"", CLEAN, "[defense]\npolicies = seq-gap\n",
                                        "[daemon]\nstate-dir = \"/a b #c ;d\"\n"};

    (void)state;
    for (size_t i = 0; i < COUNT(files); i++) {
        struct result first = check(files[i]);

        expect(first, true, "[mesh]");
        assert_string_equal(check(first.text).text, first.text);
    }
}

static void errors_name_the_line_and_the_cause(void **state)
{
    static const char *const cases[][2] = {
        {"[mesh]\ninterface = a\n", ":2: unknown key 'interface' in [mesh]; did you mean 'interf"},
        {"\n[defence]\n\nmode = none\n", ":2: unknown section [defence]; did you mean 'defense'?"},
        {"[mesh]\r\n\r\nmode = none\r\n", "a.conf:3: mode belongs in [defense]"},
        {"interfaces = wlan0\n", ":1: interfaces belongs in [mesh]"},
        {"color = red\n", ":1: 'color' comes before any [section]"},
        {"[mesh]\nwlan0\nspeed = 1\n", ":2: expected 'key = value'"},
        {"[mesh]\nwlan0", ":2: expected 'key = value'"},
        {"[mesh\n", ":1: expected [section]"},
        {"[mesh] speed = 1\n", ":1: expected [section]"},
        {"[mesh]\nspeed = 1\nspeed = 2\n", ":3: speed is already set on line 2"},
        {"[mesh]\nspeed = 1,5\n", ":2: speed must be"},
        {"[mesh]\nspeed = nan\n", ":2: speed must be"},
        {"[mesh]\nprefix = 10.66.0.0\n", ":2: prefix must be like"},
        {"[mesh]\nprefix = 224.0.0.0/8\n", ":2: prefix must be a unicast network"},
        {"[mesh]\nprefix = 10.0.0.1/32\n", ":2: prefix must be a unicast network"},
        {"[mesh]\ninterfaces = \"wlan0\n", ":2: a quote is not closed"},
        {"[mesh]\ninterfaces = \"wlan0 # radio\"\n", ":2: '#' is not the name of an interface"},
        {"[mesh]\ninterfaces = ../all\n", ":2: '../all' is not the name of an interface"},
        {"[mesh]\ninterfaces = a b c d e f g h i j k l m n o p q\n", ":2: more than 16"},
        {"[daemon]\nstate-dir =\n", ":2: state-dir needs a path"},
        {"[aodv]\nhello-interval = 1000\n", ":2: hello-interval must be a duration with a unit"},
        {"[aodv]\nhelo-interval = 1s\n", "did you mean 'hello-interval'?"},
        {"[aodv]\nttl-start = 2\ndelete-period = 1s\n", ":3: delete-period (1s) must be at least"},
        {"[defense]\nmode = standart\n", ":2: unknown mode 'standart'; did you mean 'standard'?"},
        {"[defense]\npolicies = seqgap\n", ":2: unknown policy 'seqgap'; did you mean 'seq-gap'?"},
        {"[defense]\npolicies = none\n", ":2: none is a mode"},
        {"[policy.seq-gab]\nx = 1\n", ":1: unknown policy 'seq-gab'"},
        {"[seq-gap]\nx = 1\n", "did you mean 'policy.seq-gap'?"},
        {"[defense]\nmode = none\n[policy.seq-gap]\nxyzzy = 1\n", ":4: unknown key 'xyzzy'"},
    };
    static const char utf16[] = "\xff\xfe[\0m\0";

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++)
        expect(check(cases[i][0]), false, cases[i][1]);
    expect(check_bytes(&(struct settings_source){"a.conf"}, utf16, sizeof utf16 - 1), false,
           "a.conf:1: the file is UTF-16");
}

static void long_lines_are_read_whole_or_refused(void **state)
{
    char text[2 * CONF_MAX_LINE];

    (void)state;
    for (int width = 100; width < CONF_MAX_LINE + 100; width += 7) {
        snprintf(text, sizeof text, "[mesh]\ninterfaces = a%*s\n", width, "b");
        struct result result = check(text);
        expect(result, result.ok, result.ok ? "interfaces = a b\n" : ":2: the line is longer");
    }
}

static void the_command_line_wins(void **state)
{
    const char *interface = "eth7";
    struct settings_source source = {.interfaces = &interface, 1, .verbose = true};

    (void)state;
    expect(check_with(CLEAN, "aodv.hello-interval=2s"), true, "hello-interval = 2s\n");
    expect(check_with(CLEAN, "defense.policies=seq-gap"), true, "\npolicies = seq-gap\n");
    expect(check_with("[defense]\npolicies = seq-gap\n", "defense.mode=none"), true, "mode = none");
    expect(check_with("", "mode=none"), false, "-o mode=none: expected SECTION.KEY=VALUE");
    expect(check_with("", "mesh.speed=fast"), false, "-o mesh.speed=fast: speed must be");
    expect(check_bytes(&source, CLEAN, strlen(CLEAN)), true, "interfaces = eth7\n");
    expect(check_bytes(&source, CLEAN, strlen(CLEAN)), true, "log-level = debug\n");
}

static void a_policy_left_out_of_the_build_is_refused_by_name(void **state)
{
    (void)state;
    if (HAVE_OPENSSL)
        skip();
    expect(check("[defense]\npolicies = hmac\n"), false, ":2: policy hmac needs OpenSSL");
}

static void a_named_file_must_exist_and_be_small(void **state)
{
    struct path file = scratch_path(state, "a.conf");
    struct settings_source source = {file.text};
    struct settings settings;
    struct conf_error error;

    assert_false(settings_load(&settings, &source, &error));
    assert_contains(error.text, "a.conf: No such file");
    scratch_write(state, "a.conf", "", 0, 0644);
    assert_int_equal(truncate(file.text, CONF_MAX_SIZE + 1), 0);
    assert_false(settings_load(&settings, &source, &error));
    assert_contains(error.text, "larger than 1024 KiB");
}

static void key_files_reach_the_engine_and_are_never_shown(void **state)
{
    static const char text[] = "[defense]\nmode = none\n"
                               "[keys]\nmesh-key = old, \"new one\"\nrevoked = list\n";
    struct path file = scratch_path(state, "a.conf");
    struct settings settings;
    struct conf_error error;

    scratch_write(state, "old", "hunter2", 7, 0600);
    scratch_write(state, "new one", "a\0b", 3, 0400);
    scratch_write(state, "list", "", 0, 0644);
    assert_true(settings_parse(&settings, &(struct settings_source){file.text}, text, strlen(text),
                               &error));
    assert_int_equal(settings.engine.secret_count, 3);
    assert_string_equal(settings.engine.secrets[1].name, "mesh-key");
    assert_int_equal(settings.engine.secrets[1].size, 3);
    assert_memory_equal(settings.engine.secrets[1].data, "a\0b", 3);
    assert_string_equal(settings.engine.secrets[2].name, "revoked");
    settings_free(&settings);

    struct result shown = check_in(state, text);
    expect(shown, true, "# mesh-key: 2 files");
    assert_null(strstr(shown.text, "hunter2"));
    assert_null(strstr(shown.text, *state));
    expect(check_in(state, "[keys]\nmesh-key = old old old old old\n"), false, "at most 4");
}

static void exposed_key_files_are_refused(void **state)
{
    scratch_write(state, "key", "k", 1, 0604);
    expect(check_in(state, "[keys]\nmesh-key = key\n"), false, ":2: other users can read");
    scratch_write(state, "key", "k", 1, 0664);
    expect(check_in(state, "[keys]\nrevoked = key\n"), false, ":2: other users can write");
    scratch_write(state, "key", "k", 1, 0440);
    expect(check_in(state, "[keys]\nidentity = key\n"), false, ":2: other users can read");

    /* That is how a credential from systemd looks. */
    setenv("CREDENTIALS_DIRECTORY", *state, 1);
    struct result credential = check("[defense]\nmode = none\n[keys]\nidentity = key\n");
    unsetenv("CREDENTIALS_DIRECTORY");
    expect(credential, true, "# identity: 1 file\n");
}

static struct path install_plugin(void **state, const char *name)
{
    struct file_content content;
    struct aodv_text error;

    assert_int_equal(file_read(SAMPLE_PLUGIN, 1 << 24, FILE_ANY, &content, &error), 0);
    struct path path = scratch_write(state, name, content.data, content.size, 0755);
    file_content_free(&content);
    return path;
}

static void a_plugin_joins_the_policies(void **state)
{
    install_plugin(state, "p.so");
    expect(check_in(state, "[defense]\nplugins = p.so\nmode = none\n"), true,
           "[policy.sample]\nlevel = 1\n");
    expect(check_in(state, "[policy.sample]\nlevel = 5\n"
                           "[defense]\npolicies = sample seq-gap\nplugins = p.so\n"),
           true, "[policy.sample]\nlevel = 5\n");
    expect(check_in(state, "[defense]\nplugins = p.so\n[policy.sample]\nlevel = 13\n"), false,
           "level 13 is unlucky");
    scratch_write(state, "text.so", "hello", 5, 0644);
    expect(check_in(state, "[defense]\nplugins = text.so\n"), false, ":2: cannot load plugin");
}

static void a_plugin_that_others_could_replace_is_refused(void **state)
{
    static const char direct[] = "[defense]\nplugins = lib/p.so\n";
    struct path folder = scratch_path(state, "lib");

    assert_int_equal(mkdir(folder.text, 0700), 0);
    struct path plugin = install_plugin(state, "lib/p.so");
    struct path safe = install_plugin(state, "safe.so");
    assert_int_equal(symlink(plugin.text, scratch_path(state, "in.so").text), 0);
    assert_int_equal(symlink(safe.text, scratch_path(state, "lib/out.so").text), 0);

    chmod(folder.text, 0777);
    expect(check_in(state, direct), false, "other users can write");
    expect(check_in(state, "[defense]\nplugins = in.so\n"), false, "other users can write");
    expect(check_in(state, "[defense]\nplugins = lib/out.so\n"), false, "other users can write");
    chmod(folder.text, 01777);
    expect(check_in(state, direct), true, "# plugins: sample");
    chmod(plugin.text, 0775);
    expect(check_in(state, direct), false, "other users can write");
    chmod(plugin.text, 0755);
    if (chown(plugin.text, 4242, (gid_t)-1) == 0)
        expect(check_in(state, direct), false, "another user owns");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_read),
        cmocka_unit_test(files_as_people_save_them_read_the_same),
        cmocka_unit_test(what_check_prints_reads_back_the_same),
        cmocka_unit_test(errors_name_the_line_and_the_cause),
        cmocka_unit_test(long_lines_are_read_whole_or_refused),
        cmocka_unit_test(the_command_line_wins),
        cmocka_unit_test(a_policy_left_out_of_the_build_is_refused_by_name),
        scratch_test(a_named_file_must_exist_and_be_small),
        scratch_test(key_files_reach_the_engine_and_are_never_shown),
        scratch_test(exposed_key_files_are_refused),
        scratch_test(a_plugin_joins_the_policies),
        scratch_test(a_plugin_that_others_could_replace_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
