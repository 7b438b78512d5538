/*
 * A driver in the style of jBASE's guide, with old-fashioned declarations. Every file of it is
 * empty but for the record "state", which tells what the driver has seen.
 */
#include <jssystem.h>

#include <jedi.h>

static int OPEN(), CLOSE(), READ(), IOCTL(), REOPEN();
static void AJAR();

static int driver_number = -1;
static int times_ajar;

int JbaseInit()
{
    struct JediDriverStruct driver;
    memset(&driver, 0, sizeof driver);
    driver.FileTypeDescr = "OLD";
    driver.OpenCodePtr = OPEN;
    driver.JediClose = CLOSE;
    driver.JediReadRecord = READ;
    driver.JediIOCTL = IOCTL;
    driver_number = JediBaseAddDriver(&driver);
    return driver_number;
}

int JbaseFailingInit()
{
    errno = ENOTCONN;
    return -1;
}

static int OPEN(JediFileDescriptor *fd, char *header, int headerlen)
{
    (void)headerlen;
    if (!strstr(header, "JbaseInit"))
        return ENOENT;
    fd->Status |= JEDI_STATUS_CANBEAJAR;
    fd->FileFlags |= JEDI_FILE_NOBACKUP;
    fd->FileId1 = 11;
    fd->LockId2 = -22;
    fd->ProcessAjar = AJAR;
    fd->ProcessReopen = REOPEN;
    return 0;
}

static int CLOSE(JediFileDescriptor *fd, int flags)
{
    (void)flags;
    return JediFreeFileDescriptor(fd);
}

/* Its last call leaves a number other than 0 where a result would be. */
static void AJAR(JediFileDescriptor *fd)
{
    times_ajar++;
    JediBaseHash(fd->PathName, (int)strlen(fd->PathName), 1);
}

static int REOPEN(JediFileDescriptor *fd)
{
    return fd->FileFd < 0 ? EBADF : 0;
}

static int READ(JediFileDescriptor *fd, int flags, char *key, int keylen, char **buffer, int *len,
                int field)
{
    (void)flags, (void)field;
    if (keylen != 5 || memcmp(key, "state", 5) != 0)
        return ENOENT;
    if (*len < 100 && !(*buffer = JediReadMalloc(fd, 100)))
        return ENOMEM;
    *len = snprintf(*buffer, 100, "number %s, ids %d %d, flags %d, ajar %s",
                    driver_number > 0 ? "positive" : "wrong", fd->LockId1, fd->FileId2,
                    fd->ConvertFlags, times_ajar ? "yes" : "no");
    return 0;
}

static int IOCTL(JediFileDescriptor *fd, int command, void *in, int inlen, void *out, int *outlen)
{
    if (command != JEDI_IOCTL_CONVERT)
        return -1;
    fd->ConvertFlags = JediBaseIoctlConvert(fd->ConvertFlags, in, inlen, out, outlen);
    return 0;
}
