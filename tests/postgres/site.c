/* Runs the suite that every engine shares on one server, with new regions for each test. */
#include "engine/site.h"

#include <stdio.h>

#include "postgres/clients.h"

static char folder[64];

/* NOLINTBEGIN(cert-env33-c): the script is ours, and so is all of the command line */
static bool start(void)
{
    static const char *const settings[] = {"PGPORT", "PGHOSTADDR", "PGSERVICE", "PGOPTIONS"};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        unsetenv(settings[i]);
    if (system("\"$YDBFS_CLUSTER\" programs >/dev/null") != 0)
        return false;
    FILE *output = popen("folder=$(\"$YDBFS_CLUSTER\" new $PPID) && "
                         "\"$YDBFS_CLUSTER\" start $folder/primary && printf %s $folder",
                         "re");
    assert_non_null(output);
    assert_non_null(fgets(folder, sizeof folder, output));
    assert_int_equal(pclose(output), 0);
    return true;
}

static void stop(void)
{
    char command[128];
    snprintf(command, sizeof command, "\"$YDBFS_CLUSTER\" remove %s", folder);
    assert_int_equal(system(command), 0);
}
/* NOLINTEND(cert-env33-c) */

static const char *make_tables(bool standard_nulls)
{
    static unsigned count;
    const char *collation = standard_nulls ? "-stdnullcoll" : "-nostdnullcoll";
    AUTO_BUF buf_t commands = {0};
    count++;
    buf_printf(&commands,
               SECOND_REGION
               "change -region DEFAULT %s\nchange -region R %s\n"
               "change -segment DEFAULT -file=postgresql://app@/app?host=%s/primary&region=a%u\n"
               "change -segment S -file=postgresql://app@/app?host=%s/primary&region=b%u\n",
               collation, collation, folder, count, folder, count);
    make_database("db", buf_string(&commands));
    return "db.gld";
}

const site_t site = {
    .name = "PostgreSQL",
    .start = start,
    .stop = stop,
    .make_database = make_tables,
    .is_remote = true,
    .run_own_tests = run_client_tests,
    .has_holds = true,
    .has_snapshots = true,
    .has_feed = true,
    .has_stamps = true,
    .has_shared_locks = true,
};
