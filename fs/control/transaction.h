/* The start and the end of one view's transaction. The caller holds no lock. */
#pragma once

#include "inodes/inode.h"
#include "tree/request.h"

/* The new view has one user. */
status_t transaction_begin(request_t *request, const command_line_t *line, file_tree_t **view);
/* Both end the view, whose inodes then fail every request. */
status_t transaction_commit(request_t *request, file_tree_t *view);
/* Returns whether what it read had changed. */
bool transaction_roll_back(file_tree_t *view);
void transaction_free(file_tree_t *view);
