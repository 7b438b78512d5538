#include "api/libyottadb/arguments.h"

status_t check_namecount(call_t *call, int namecount)
{
    if (namecount < 0)
        return call_fail(call, YDB_ERR_INVNAMECOUNT, "%d is no count of names", namecount);
    if (namecount > YDB_MAX_NAMES)
        return call_fail(call, YDB_ERR_NAMECOUNT2HI, "%d names are more than the limit of %d",
                         namecount, YDB_MAX_NAMES);
    return ST_OK;
}

status_t check_time(call_t *call, unsigned long long nanoseconds)
{
    if (nanoseconds > YDB_MAX_TIME_NSEC)
        return call_fail(call, YDB_ERR_TIME2LONG,
                         "%llu nanoseconds are more than the limit of %llu", nanoseconds,
                         YDB_MAX_TIME_NSEC);
    return ST_OK;
}

status_t buffer_read_names(call_t *call, int namecount, const ydb_buffer_t *varnames,
                           bool may_be_all, name_set_t *names)
{
    TRY(check_namecount(call, namecount));
    for (int i = 0; i < namecount; i++) {
        if (!varnames || !buffer_is_sound(&varnames[i]))
            return buffer_blame(ST_INVALID, "one of varnames");
        bytes_t name = buffer_bytes(&varnames[i]);
        names->all = may_be_all && namecount == 1 && bytes_equal(name, BYTES("*"));
        if (!names->all)
            TRY(call_add_name(call, names, name));
    }
    return ST_OK;
}
