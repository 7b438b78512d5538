/*
 * For jEDI programs and drivers that were written from jBASE's guide. Include it with jedi.h, in
 * either order. Where the guide and jedi.h disagree, a file that includes this follows the guide.
 * The choice is each file's own, so programs and drivers of both styles work together.
 */
#ifndef JSSYSTEM_H
#define JSSYSTEM_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "jedi.h"

/* In a JediFileDescriptor the lock ids are ints, and ProcessAjar returns nothing. */
#define LockId1 JbaseLockId1
#define LockId2 JbaseLockId2
#define ProcessAjar JbaseProcessAjar

/*
 * These functions get other symbols, which jedi.h describes. Macros could not do that: some of the
 * names are also members of struct JediDriverStruct.
 */
#ifdef __cplusplus
extern "C" {
#endif
/* NOLINTBEGIN(readability-redundant-declaration) */
int JediDelete(JediFileDescriptor *fd, int flags, const char *key,
               int keylen) __asm__("JediJbaseDelete");
int JediDeleteRecord(JediFileDescriptor *fd, int flags, const char *key,
                     int keylen) __asm__("JediJbaseDelete");
int JediIOCTL(JediFileDescriptor *fd, int command, const void *in, int inlen, void *out,
              int *outlen) __asm__("JediJbaseIOCTL");
int JediBaseAddDriver(const struct JediDriverStruct *driver) __asm__("JediJbaseAddDriver");
/* NOLINTEND(readability-redundant-declaration) */
#ifdef __cplusplus
}
#endif

#endif
