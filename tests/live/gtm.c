#include "live/gtm.h"

#include <glob.h>
#include <spawn.h>
#include <stdlib.h>

#include "base/buf.h"
#include "support/processes.h"

bool gtm_find(void)
{
    glob_t found;
    if (glob("/usr/lib/*/fis-gtm/*/mupip", 0, NULL, &found) != 0)
        return false;
    *strrchr(found.gl_pathv[0], '/') = '\0';
    char routines[4096];
    snprintf(routines, sizeof routines, ". %s/libgtmutil.so", found.gl_pathv[0]);
    unsetenv("ydb_dist");
    setenv("gtm_dist", found.gl_pathv[0], 1);
    setenv("gtmroutines", routines, 1);
    setenv("gtm_chset", "M", 1);
    globfree(&found);
    return true;
}

/* The script finds `argument` in $0. What it prints is shown only if it fails. */
static void run_script(const char *script, const char *argument)
{
    AUTO_BUF buf_t whole = {0};
    buf_printf(&whole, "export gtmgbldir=site.gld; { %s; } >log 2>&1 || { cat log; exit 1; }",
               script);
    char *arguments[] = {"sh", "-c", (char *)buf_string(&whole), (char *)argument, NULL};
    pid_t child = 0;
    assert_int_equal(posix_spawnp(&child, "sh", NULL, NULL, arguments, environ), 0);
    assert_int_equal(exit_status(child), 0);
}

/* GDE sleeps for half a second before it makes a new directory, so it gets copies of its first. */
static void write_new_directory(void)
{
    static char bytes[64 << 10];
    static size_t len;
    if (len == 0)
        run_script("$gtm_dist/mumps -run GDE exit", "sh");
    FILE *file = fopen("site.gld", len == 0 ? "re" : "we");
    assert_non_null(file);
    len = len == 0 ? fread(bytes, 1, sizeof bytes, file) : fwrite(bytes, 1, len, file);
    assert_int_equal(fclose(file), 0);
}

void gtm_make_database(const char *commands)
{
    write_new_directory();
    AUTO_BUF buf_t all = {0};
    buf_printf(&all,
               "change -segment DEFAULT -block_size=8192 -allocation=20 "
               "-global_buffer_count=512 -lock_space=400 -file=site.dat\n"
               "change -region DEFAULT -key_size=1019 -record_size=1048576 -stdnullcoll "
               "-null_subscripts=always\n%s\nexit",
               commands);
    run_script("echo \"$0\" | $gtm_dist/mumps -run GDE && $gtm_dist/mupip create",
               buf_string(&all));
}
