/* The tests that site.c adds to the suite that every engine shares. */
#pragma once

int run_client_tests(void);
