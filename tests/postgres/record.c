/* A jEDI program: `record URL` copies the record "en" of ^Greeting there to "fr", under a lock. */
#include <jedi.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    int connection = argc == 2 ? JediConnect(&(struct JediConnectBlock){.dbname = argv[1]}) : -1;
    JediFileDescriptor *file = NULL;
    char *record = NULL;
    int len = 0;
    if (connection < 0 || JediOpen(connection, &file, "^Greeting", NULL) ||
        JediReadRecord(file, JEDI_RECORD_LOCKRECORD, "en", 2, &record, &len, 0))
        return 1;
    int code = JediWriteRecord(file, 0, "fr", 2, record, len, 0);
    free(record);
    return code || JediClose(file, 0);
}
