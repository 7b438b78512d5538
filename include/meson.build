public_includes = include_directories('.')

libyottadb_headers = files('libyottadb.h', 'libydberrors.h', 'libydberrors2.h')
install_headers(libyottadb_headers, 'yottadb.h', 'jedi.h')
