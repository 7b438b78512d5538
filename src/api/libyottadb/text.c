/* The functions of libyottadb.h for text: ZWR syntax, and the messages of errors. */
#include <limits.h>
#include <stdio.h>

#include "api/libyottadb/arguments.h"
#include "api/simple/zstatus.h"
#include "db/command.h"
#include "text/zwr.h"

static status_t to_zwr(call_t *call, const ydb_buffer_t *str, ydb_buffer_t *zwr)
{
    bytes_t bytes;
    TRY(buffer_read(call, str, "str", &bytes));
    TRY(check_present(zwr, "zwr"));
    STACK_BUF(text, 1024);
    zwr_add_literal(&text, bytes, command_charset());
    TRY(buf_status(&text));
    if (text.len > YDB_MAX_STR)
        return call_fail(call, YDB_ERR_MAXSTRLEN, "the answer has %zu bytes, and the limit is %d",
                         text.len, YDB_MAX_STR);
    return buffer_write(call, zwr, buf_bytes(&text));
}

int ydb_str2zwr_s(const ydb_buffer_t *str, ydb_buffer_t *zwr)
{
    return SINGLE(to_zwr, str, zwr);
}

int ydb_str2zwr_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *str,
                   ydb_buffer_t *zwr)
{
    return THREADED(tptoken, errstr, to_zwr, str, zwr);
}

static status_t from_zwr(call_t *call, const ydb_buffer_t *zwr, ydb_buffer_t *str)
{
    bytes_t rest;
    TRY(buffer_read(call, zwr, "zwr", &rest));
    TRY(check_present(str, "str"));
    STACK_BUF(text, 1024);
    bool valid = zwr_read_literal(&rest, command_charset(), &text) == ST_OK && rest.len == 0;
    TRY(buf_status(&text));
    return buffer_write(call, str, valid ? buf_bytes(&text) : BYTES(""));
}

int ydb_zwr2str_s(const ydb_buffer_t *zwr, ydb_buffer_t *str)
{
    return SINGLE(from_zwr, zwr, str);
}

int ydb_zwr2str_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *zwr,
                   ydb_buffer_t *str)
{
    return THREADED(tptoken, errstr, from_zwr, zwr, str);
}

static status_t message(call_t *call, int status, ydb_buffer_t *msg_buff)
{
    enum { ERRNO_LIMIT = 1000000 };
    int number = status == INT_MIN ? 0 : abs(status);
    const char *text = number ? code_message(number > YDB_MAX_YDBERR ? number : -number) : NULL;
    char system_text[256];
    if (number && number < ERRNO_LIMIT) {
        char reason[128];
        snprintf(system_text, sizeof system_text, "%%SYSTEM-E-ENO%d, %s", number,
                 strerror_r(number, reason, sizeof reason));
        text = system_text;
    }
    if (!text)
        return call_fail(call, YDB_ERR_UNKNOWNSYSERR, "%d is no error code", status);
    TRY(check_present(msg_buff, "msg_buff"));
    return buffer_write(call, msg_buff, bytes_of_string(text));
}

int ydb_message(int status, ydb_buffer_t *msg_buff)
{
    return SINGLE(message, status, msg_buff);
}

int ydb_message_t(uint64_t tptoken, ydb_buffer_t *errstr, int status, ydb_buffer_t *msg_buff)
{
    return THREADED(tptoken, errstr, message, status, msg_buff);
}

int ydb_zstatus(char *msg, int len)
{
    if (!msg || len < 0)
        return YDB_ERR_PARAMINVALID;
    return snprintf(msg, (size_t)len, "%s", zstatus_latest()) < len ? YDB_OK : YDB_ERR_INVSTRLEN;
}
