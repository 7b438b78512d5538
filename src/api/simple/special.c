#include "api/simple/special.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <sys/utsname.h>

#include "api/process/runtime.h"
#include "api/simple/zstatus.h"
#include "db/command.h"
#include "db/environment.h"
#include "text/number.h"

enum { NOT_READ_YET = -1, DAY = 24 * 60 * 60, DAYS_FROM_1841_TO_1970 = 47117 };

static _Atomic int64_t time_limit = NOT_READ_YET;

static status_t add_number(buf_t *value, int64_t number)
{
    buf_printf(value, "%" PRId64, number);
    return buf_status(value);
}

static status_t add_string(buf_t *value, const char *string)
{
    buf_add_string(value, string);
    return buf_status(value);
}

status_t special_time_limit(int64_t *limit)
{
    *limit = time_limit;
    if (*limit != NOT_READ_YET)
        return ST_OK;
    int64_t first = 0;
    TRY(environment_time_limit(&first));
    if (atomic_compare_exchange_strong(&time_limit, limit, first))
        *limit = first;
    return ST_OK;
}

static status_t set_time_limit(bytes_t value)
{
    int64_t limit = 0;
    TRY(environment_parse_seconds("$zmaxtptime", value, &limit));
    time_limit = limit;
    return ST_OK;
}

/* Most have no use for the level. */
#define GETTER(name) \
    static status_t name(__attribute__((unused)) const level_t *level, buf_t *value)

GETTER(get_time_limit)
{
    int64_t limit = 0;
    TRY(special_time_limit(&limit));
    STACK_BUF(seconds, 64);
    buf_printf(&seconds, "%" PRId64 "E-9", limit);
    return number_add(value, buf_bytes(&seconds), BYTES(""));
}

GETTER(get_directory)
{
    directory_t *directory = NULL;
    TRY(runtime_directory(&directory));
    return add_string(value, directory_name(directory));
}

GETTER(get_depth)
{
    return add_number(value, level ? level->depth : 0);
}

GETTER(get_restarts)
{
    return add_number(value, level ? level->transaction->restarts : 0);
}

GETTER(get_status)
{
    return add_string(value, zstatus_text());
}

static status_t set_status(bytes_t value)
{
    zstatus_set(value);
    return ST_OK;
}

static status_t add_version(buf_t *value, const char *product)
{
    struct utsname system;
    if (uname(&system) != 0)
        return error_system(errno, "cannot name the system");
    buf_printf(value, "%s %s %s", product, system.sysname, system.machine);
    return buf_status(value);
}

/* Wrappers refuse to start unless these two name the release whose API this is. */
GETTER(get_release)
{
    return add_version(value, "YottaDB r2.06");
}

GETTER(get_version)
{
    return add_version(value, "GT.M V7.1-002");
}

GETTER(get_job)
{
    return add_number(value, getpid());
}

GETTER(get_charset)
{
    return add_string(value, command_charset() == ZWR_UTF8 ? "UTF-8" : "M");
}

GETTER(get_microseconds)
{
    return add_number(value, clock_read(CLOCK_REALTIME) / 1000);
}

/* Local days since 1840 and seconds since midnight; then microseconds, and seconds west of UTC. */
static status_t add_horolog(buf_t *value, bool in_full)
{
    struct timespec now = clock_timespec(clock_read(CLOCK_REALTIME));
    struct tm local;
    if (!localtime_r(&now.tv_sec, &local))
        return error_system(errno, "cannot tell the local time");
    int64_t seconds = now.tv_sec + local.tm_gmtoff;
    buf_printf(value, "%" PRId64 ",%" PRId64, seconds / DAY + DAYS_FROM_1841_TO_1970,
               seconds % DAY);
    if (in_full)
        buf_printf(value, ",%ld,%ld", now.tv_nsec / 1000, -local.tm_gmtoff);
    return buf_status(value);
}

GETTER(get_horolog)
{
    return add_horolog(value, false);
}

GETTER(get_zhorolog)
{
    return add_horolog(value, true);
}

static const special_t specials[] = {
    {"trestart", 2, get_restarts, NULL},
    {"tretries", 8, get_restarts, NULL},
    {"tlevel", 2, get_depth, NULL},
    {"zstatus", 2, get_status, set_status},
    {"zgbldir", 2, get_directory, runtime_set_directory},
    {"zmaxtptime", 8, get_time_limit, set_time_limit},
    {"zyrelease", 4, get_release, NULL},
    {"zversion", 2, get_version, NULL},
    {"zchset", 3, get_charset, NULL},
    {"job", 1, get_job, NULL},
    {"horolog", 1, get_horolog, NULL},
    {"zhorolog", 2, get_zhorolog, NULL},
    {"zut", 3, get_microseconds, NULL},
};

#define M_ONLY(name, shortest)     \
    {                              \
        name, shortest, NULL, NULL \
    }

static const special_t m_only[] = {
    M_ONLY("device", 1),     M_ONLY("ecode", 2),      M_ONLY("estack", 2),
    M_ONLY("etrap", 2),      M_ONLY("io", 1),         M_ONLY("key", 1),
    M_ONLY("principal", 1),  M_ONLY("quit", 1),       M_ONLY("reference", 1),
    M_ONLY("stack", 2),      M_ONLY("storage", 1),    M_ONLY("system", 2),
    M_ONLY("test", 1),       M_ONLY("x", 1),          M_ONLY("y", 1),
    M_ONLY("za", 2),         M_ONLY("zallocstor", 3), M_ONLY("zb", 2),
    M_ONLY("zcmdline", 3),   M_ONLY("zcompile", 3),   M_ONLY("zcstatus", 2),
    M_ONLY("zdateform", 3),  M_ONLY("zdirectory", 2), M_ONLY("zeditor", 3),
    M_ONLY("zeof", 3),       M_ONLY("zerror", 2),     M_ONLY("zininterrupt", 4),
    M_ONLY("zinterrupt", 4), M_ONLY("zio", 3),        M_ONLY("zjob", 2),
    M_ONLY("zkey", 2),       M_ONLY("zlevel", 2),     M_ONLY("zmode", 3),
    M_ONLY("zposition", 4),  M_ONLY("zprompt", 4),    M_ONLY("zrealstor", 5),
    M_ONLY("zreldate", 4),   M_ONLY("zroutines", 3),  M_ONLY("zsource", 3),
    M_ONLY("zstep", 3),      M_ONLY("zstrpllim", 5),  M_ONLY("zsystem", 3),
    M_ONLY("ztexit", 4),     M_ONLY("ztimeout", 5),   M_ONLY("ztrap", 2),
    M_ONLY("zusedstor", 3),  M_ONLY("zyerror", 3),
};

static bool abbreviates(bytes_t name, const special_t *special)
{
    if (name.len < special->shortest || name.len > strlen(special->name))
        return false;
    for (size_t i = 0; i < name.len; i++)
        if ((name.ptr[i] | ('a' - 'A')) != special->name[i])
            return false;
    return true;
}

static const special_t *search(const special_t *table, size_t count, bytes_t name)
{
    for (size_t i = 0; i < count; i++)
        if (abbreviates(name, &table[i]))
            return &table[i];
    return NULL;
}

const special_t *special_find(bytes_t name)
{
    return search(specials, COUNT_OF(specials), name);
}

const special_t *special_find_m_only(bytes_t name)
{
    return search(m_only, COUNT_OF(m_only), name);
}
