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

static int answer_what_fits(buf_t *text, void *out, int *outlen)
{
    size_t size = out ? (size_t)*outlen : 0;
    if (text->len > size)
        text->len = size;
    return answer(text, out, outlen);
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

static int convert(bytes_t codes, int *flags, buf_t *reply)
{
    while (codes.len) {
        /* strchr() finds a NUL too, which a length from sizeof takes in. */
        bool between = strchr(", ", codes.ptr[0]);
        if (!between)
            TRY(convert_one(codes, flags, reply));
        codes = bytes_after(codes, between ? 1 : 2);
    }
    return 0;
}

int(JediBaseIoctlConvert)(int *flags, const void *in, int inlen, void *out, int *outlen)
{
    bytes_t codes;
    TRY(parse_arguments(in, inlen, out, outlen, &codes));
    if (!flags)
        return fail(EINVAL, "the address of the flags is NULL");

    int changed = *flags;
    STACK_BUF(reply, 16);
    TRY(convert(codes, &changed, &reply));
    TRY(answer(&reply, out, outlen));
    *flags = changed;
    return 0;
}

int JediJbaseIoctlConvert(int flags, const void *in, int inlen, void *out, int *outlen)
{
    /* A driver in this style cannot learn of a failure, so a lack of room must not be one. */
    bytes_t codes;
    int changed = flags;
    STACK_BUF(reply, 16);
    int code = parse_arguments(in, inlen, out, outlen, &codes);
    if (code == 0)
        code = convert(codes, &changed, &reply);
    if (code == 0)
        code = answer_what_fits(&reply, out, outlen);
    if (code)
        errno = code;
    return code ? flags : changed;
}

static void describe(const file_t *file, bool jbase_style, buf_t *status)
{
    const JediFileDescriptor *fd = &file->fd;
    const char *type = file->driver->calls.FileTypeDescr;
    buf_printf(status, "%s" FIELD_MARK "%d", type ? type : "", fd->FileFlags);
    buf_add_string(status, FIELD_MARK FIELD_MARK FIELD_MARK FIELD_MARK); /* for hashed files */
    buf_printf(status, FIELD_MARK "%ld" VALUE_MARK "%ld", jbase_style ? fd->FileId1 : fd->LockId1,
               jbase_style ? fd->FileId2 : fd->LockId2);
    buf_printf(status, FIELD_MARK "%d" VALUE_MARK "%d", (fd->FileFlags & JEDI_FILE_NOLOG) != 0,
               (fd->FileFlags & JEDI_FILE_NOTRANS) != 0);
    if (jbase_style)
        buf_printf(status, VALUE_MARK "%d", (fd->FileFlags & JEDI_FILE_NOBACKUP) != 0);
}

/* The arguments of one call, once they have been checked. */
typedef struct {
    bool jbase_style; /* of the caller */
    int command;
    bytes_t input;
    void *out;
    int *outlen;
} control_t;

static int answer_for_driver(file_t *file, control_t control)
{
    STACK_BUF(reply, 128);
    switch (control.command) {
    case JEDI_IOCTL_FILESTATUS:
        describe(file, control.jbase_style, &reply);
        if (control.jbase_style)
            return answer_what_fits(&reply, control.out, control.outlen);
        break;
    case JEDI_IOCTL_HASH_LOCK:
        buf_printf(&reply, "%d", JediBaseHash(DRIVER_ARGS(control.input), 1));
        break;
    case JEDI_IOCTL_FINDRECORD:
        TRY(record_find(file, control.input));
        break;
    default:
        return UNKNOWN_COMMAND;
    }
    return answer(&reply, control.out, control.outlen);
}

static int ask_driver(file_t *file, control_t control)
{
    const update_t *deferred = NULL;
    if (control.command == JEDI_IOCTL_FINDRECORD)
        TRY(transaction_find(file, control.input, &deferred));
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (!calls->JediIOCTL || deferred)
        return answer_for_driver(file, control);

    /* A driver is always given somewhere to answer. */
    char unwanted[256];
    int size = !control.outlen ? (int)sizeof unwanted : control.out ? *control.outlen : 0;
    int code =
        WITH_DESCRIPTORS(calls->JediIOCTL(&file->fd, control.command, DRIVER_ARGS(control.input),
                                          control.out ? control.out : unwanted, &size));
    if (code == UNKNOWN_COMMAND)
        return answer_for_driver(file, control);
    if (control.outlen)
        *control.outlen = size;
    return code;
}

static int find_and_answer_with_key(file_t *file, control_t control)
{
    TRY(ask_driver(file, (control_t){.command = JEDI_IOCTL_FINDRECORD, .input = control.input}));
    STACK_BUF(key, 256); /* the caller may have one buffer for both */
    buf_add(&key, control.input);
    return answer_what_fits(&key, control.out, control.outlen);
}

static int control_file(JediFileDescriptor *fd, const void *in, int inlen, control_t control)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    TRY(file_use(fd, 0, &file));
    TRY(parse_arguments(in, inlen, control.out, control.outlen, &control.input));
    if (control.jbase_style && control.command == JEDI_IOCTL_FILESTATUS && !control.out)
        return fail(EINVAL, "the file's status needs a buffer");
    if (control.jbase_style && control.command == JEDI_IOCTL_FINDRECORD)
        return find_and_answer_with_key(file, control);
    return ask_driver(file, control);
}

int JediIOCTL(JediFileDescriptor *fd, int command, const void *in, int inlen, void *out,
              int *outlen)
{
    return control_file(fd, in, inlen,
                        (control_t){.command = command, .out = out, .outlen = outlen});
}

int JediJbaseIOCTL(JediFileDescriptor *fd, int command, const void *in, int inlen, void *out,
                   int *outlen)
{
    return control_file(
        fd, in, inlen,
        (control_t){.jbase_style = true, .command = command, .out = out, .outlen = outlen});
}
