/* JediIOCTL(): the driver answers, and the base code does for the commands that it leaves. */
#include <strings.h>

#include "api/jedi/ajar.h"
#include "api/jedi/transaction.h"

enum { UNKNOWN_COMMAND = -1 };

#define FIELD_MARK "\376"
#define VALUE_MARK "\375"

static int parse_arguments(const void *in, int inlen, const void *out, const int *outlen,
                           bytes_t *input)
{
    if (outlen && *outlen < 0)
        return fail(EINVAL, "the size of the answer's buffer is negative");
    if (out && !outlen)
        return fail(EINVAL, "the answer's buffer has no size");
    return jedi_check_bytes(in, inlen, "input", input);
}

static int answer(const buf_t *text, void *out, int *outlen)
{
    TRY(code_of(buf_status(text)));
    if (!outlen)
        return 0;
    size_t size = out ? (size_t)*outlen : 0;
    *outlen = (int)text->len;
    if (size < text->len)
        return fail(ERANGE, "the answer needs %zu bytes", text->len);
    if (size > text->len)
        ((char *)out)[text->len] = '\0';
    if (text->len)
        bytes_copy(out, buf_bytes(text));
    return 0;
}

enum {
    READ_MODE = JEDI_CONVERT_READ_BINARY | JEDI_CONVERT_READ_DECIDES,
    WRITE_MODE = JEDI_CONVERT_WRITE_BINARY | JEDI_CONVERT_WRITE_DECIDES,
};

static const struct {
    char code[3];
    int clears;
    int sets;
    int asks; /* the answer is "B" if any of these is set */
} conversions[] = {
    {"RB", READ_MODE, JEDI_CONVERT_READ_BINARY, 0},
    {"RI", READ_MODE, JEDI_CONVERT_READ_DECIDES, 0},
    {"RT", READ_MODE, 0, 0},
    {"RS", 0, 0, JEDI_CONVERT_READ_WAS_BINARY},
    {"WB", WRITE_MODE, JEDI_CONVERT_WRITE_BINARY, 0},
    {"WI", WRITE_MODE, JEDI_CONVERT_WRITE_DECIDES, 0},
    {"WT", WRITE_MODE, 0, 0},
    {"WS", 0, 0, JEDI_CONVERT_WRITE_WAS_BINARY},
    {"KB", 0, 0, 0},
    {"KI", 0, 0, 0},
    {"KS", 0, 0, ~0},
};

static int convert_one(bytes_t codes, int *flags, buf_t *reply)
{
    for (size_t i = 0; codes.len >= 2 && i < COUNT_OF(conversions); i++) {
        if (strncasecmp((const char *)codes.ptr, conversions[i].code, 2) != 0)
            continue;
        *flags = (*flags & ~conversions[i].clears) | conversions[i].sets;
        int asks = conversions[i].asks;
        if (asks)
            buf_add_byte(reply, asks == ~0 || *flags & asks ? 'B' : 'T');
        return 0;
    }
    return fail(EINVAL, "unknown conversion at \"%.*s\"", BYTES_ARGS(codes));
}

int JediBaseIoctlConvert(int *flags, const void *in, int inlen, void *out, int *outlen)
{
    bytes_t codes;
    TRY(parse_arguments(in, inlen, out, outlen, &codes));
    if (!flags)
        return fail(EINVAL, "the address of the flags is NULL");

    int changed = *flags;
    STACK_BUF(reply, 16);
    while (codes.len) {
        /* strchr() finds a NUL too, which a length from sizeof takes in. */
        bool between = strchr(", ", codes.ptr[0]);
        if (!between)
            TRY(convert_one(codes, &changed, &reply));
        codes = bytes_after(codes, between ? 1 : 2);
    }
    TRY(answer(&reply, out, outlen));
    *flags = changed;
    return 0;
}

static void describe(const file_t *file, buf_t *status)
{
    const JediFileDescriptor *fd = &file->fd;
    const char *type = file->driver->calls.FileTypeDescr;
    buf_printf(status, "%s" FIELD_MARK "%d", type ? type : "", fd->FileFlags);
    buf_add_string(status, FIELD_MARK FIELD_MARK FIELD_MARK FIELD_MARK); /* for hashed files */
    buf_printf(status, FIELD_MARK "%ld" VALUE_MARK "%ld", fd->LockId1, fd->LockId2);
    buf_printf(status, FIELD_MARK "%d" VALUE_MARK "%d", (fd->FileFlags & JEDI_FILE_NOLOG) != 0,
               (fd->FileFlags & JEDI_FILE_NOTRANS) != 0);
}

static int answer_for_driver(file_t *file, int command, bytes_t input, void *out, int *outlen)
{
    STACK_BUF(reply, 128);
    switch (command) {
    case JEDI_IOCTL_FILESTATUS:
        describe(file, &reply);
        break;
    case JEDI_IOCTL_HASH_LOCK:
        buf_printf(&reply, "%d", JediBaseHash(DRIVER_ARGS(input), 1));
        break;
    case JEDI_IOCTL_FINDRECORD:
        TRY(record_find(file, input));
        break;
    default:
        return UNKNOWN_COMMAND;
    }
    return answer(&reply, out, outlen);
}

int JediIOCTL(JediFileDescriptor *fd, int command, const void *in, int inlen, void *out,
              int *outlen)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    bytes_t input;
    TRY(file_use(fd, 0, &file));
    TRY(parse_arguments(in, inlen, out, outlen, &input));

    const update_t *deferred = NULL;
    if (command == JEDI_IOCTL_FINDRECORD)
        TRY(transaction_find(file, input, &deferred));
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (calls->JediIOCTL && !deferred) {
        /* A driver is always given somewhere to answer. */
        char unwanted[256];
        int size = !outlen ? (int)sizeof unwanted : out ? *outlen : 0;
        int code = WITH_DESCRIPTORS(
            calls->JediIOCTL(fd, command, DRIVER_ARGS(input), out ? out : unwanted, &size));
        if (code != UNKNOWN_COMMAND && outlen)
            *outlen = size;
        if (code != UNKNOWN_COMMAND)
            return code;
    }
    return answer_for_driver(file, command, input, out, outlen);
}
