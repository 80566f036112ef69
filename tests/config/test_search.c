/* Where plugins are found, and files that are no sound plugin. */
#include "support.h"

#include <dlfcn.h>
#include <lxr/lxr.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define SAMPLE FIXTURE_DIR "/sample.so"

static void make_directory(const char *path)
{
    ck_assert_int_eq(mkdir(path, 0700), 0);
}

START_TEST(plugin_path_is_relative_to_the_file)
{
    make_directory("a:b");
    make_directory("a:b/empty");
    make_directory("a:b/my \u63D2\u4EF6");
    copy_file(SAMPLE, "a:b/my \u63D2\u4EF6/sample.so", SIZE_MAX);
    write_text("a:b/t.ini",
               "[collector]\ntriggers = Sample\nplugin_path = empty : my \u63D2\u4EF6 ; c\n");
    struct config *config = load_sources((struct config_sources){.file = "a:b/t.ini"});
    ck_assert_ptr_nonnull(state_of(config, "sample"));
    config_free(config);
    expect_refusal("[collector]\nplugin_path = empty", NULL,
                   "t.ini:2: collector.plugin_path: there is no directory");
}
END_TEST

START_TEST(the_key_goes_before_the_variable_and_that_before_the_library)
{
    make_directory("key");
    make_directory("variable");
    write_text("key/pause-goal.so", "");
    write_text("variable/pause-goal.so", "");
    setenv("LXR_PLUGIN_PATH", "absent:variable", 1);
    expect_refusal(NULL, "collector.plugin_path=key", "/key/pause-goal.so is not a plugin");
    expect_refusal(NULL, NULL, "/variable/pause-goal.so is not a plugin");
}
END_TEST

START_TEST(the_working_directory_is_never_searched)
{
    copy_file(SAMPLE, "sample.so", SIZE_MAX);
    setenv("LXR_PLUGIN_PATH", "::", 1);
    expect_refusal("[collector]\nplugin_path = :\ntriggers = sample", NULL,
                   "t.ini:3: unknown trigger \"sample\"; see `lxr plugins`, or add its directory");
    expect_refusal(NULL, "collector.triggers=./sample", "is a file and not a name");
    expect_refusal(NULL, "collector.triggers=sample.so", "is a file and not a name");
    config_free(load_good("[collector]\nplugin_path = .\ntriggers = sample", NULL));
}
END_TEST

START_TEST(a_bad_file_is_explained)
{
    copy_file(SAMPLE, "renamed.so", SIZE_MAX);
    copy_file(SAMPLE, "cut.so", 2048);
    write_text("text.so", "This text is longer than the header of a shared object, and is none.");
    make_directory("folder.so");
    ck_assert(mkfifo("pipe.so", 0600) == 0 && symlink("nowhere", "dangling.so") == 0);
    setenv("LXR_PLUGIN_PATH", ".:" FIXTURE_DIR, 1);
    expect_refusal(NULL, "collector.triggers=renamed", "renamed.so calls itself \"sample\"");
    expect_refusal(NULL, "collector.triggers=cut", "cut.so is cut short");
    expect_refusal(NULL, "collector.triggers=text", "text.so is not a plugin");
    expect_refusal(NULL, "collector.triggers=folder", "folder.so is not a plugin");
    expect_refusal(NULL, "collector.triggers=pipe", "pipe.so is not a plugin");
    expect_refusal(NULL, "collector.triggers=dangling", "dangling.so cannot be opened");
    expect_refusal(NULL, "collector.triggers=no-descriptor", "not export lxr_plugin_descriptor");
    expect_refusal(NULL, "collector.triggers=unresolved",
                   "unresolved.so cannot be loaded: undefined symbol: absent_function; define it");
}
END_TEST

static bool is_loaded(const char *path)
{
    void *handle = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
    if (handle)
        dlclose(handle);
    return handle != NULL;
}

START_TEST(configurations_share_no_state_and_unload_their_plugins)
{
    struct config *first = load_good(NULL, WITH_SAMPLE);
    struct config *second = load_good(NULL, WITH_SAMPLE);
    ck_assert_ptr_ne(state_of(first, "sample"), state_of(second, "sample"));
    config_free(first);
    ck_assert(is_loaded(SAMPLE));
    config_free(second);
    expect_refusal(NULL, WITH_SAMPLE "sample.count=x", "sample.count");
    expect_refusal(NULL, WITH_SAMPLE "collector.barrier=sample", "is no barrier");
    expect_refusal(NULL, WITH_SAMPLE "collector.triggers=;sample.count=1", "is not listed");
    ck_assert(!is_loaded(SAMPLE));
}
END_TEST

/* The copy is loaded by a relative name, through a link, before a change of directory. */
START_TEST(a_moved_library_looks_beside_itself)
{
    make_directory("moved");
    make_directory("moved/lxr");
    write_text("moved/lxr/immix.so", "");
    copy_file(LIBRARY_FILE, "moved/liblxr.so.2", SIZE_MAX);
    ck_assert_int_eq(symlink("moved/liblxr.so.2", "link.so"), 0);
    void *library = dlopen("./link.so", RTLD_NOW);
    ck_assert_msg(library, "%s", dlerror());
    ck_assert_int_eq(chdir("/"), 0);
    __typeof__(&lxr_heap_create_sized) create = dlsym(library, "lxr_heap_create_sized");
    lxr_error error;
    ck_assert_ptr_null(create(sizeof(lxr_options), NULL, &error));
    expect_in(error.message, in_scratch("moved/lxr/immix.so is not a plugin"));
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests;
    Suite *suite = scratch_suite("search", &tests);
    tcase_add_test(tests, plugin_path_is_relative_to_the_file);
    tcase_add_test(tests, the_key_goes_before_the_variable_and_that_before_the_library);
    tcase_add_test(tests, the_working_directory_is_never_searched);
    tcase_add_test(tests, a_bad_file_is_explained);
    tcase_add_test(tests, configurations_share_no_state_and_unload_their_plugins);
    tcase_add_test(tests, a_moved_library_looks_beside_itself);
    return suite;
}
