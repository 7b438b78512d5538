public_includes = include_directories('.')

libyottadb_headers = files('libyottadb.h', 'libydberrors.h', 'libydberrors2.h')
jedi_headers = files('jedi.h', 'jssystem.h', 'jsystem.h')
install_headers(libyottadb_headers, jedi_headers, 'yottadb.h')
