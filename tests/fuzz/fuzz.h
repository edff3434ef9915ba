/*
 * What the fuzz targets share: reading an input piece by piece, stating invariants,
 * and making allocations fail.
 */
#ifndef AODVD_TESTS_FUZZ_H
#define AODVD_TESTS_FUZZ_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define REQUIRE(condition) ((condition) ? (void)0 : broken(#condition, __FILE__, __LINE__))

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
_Noreturn void broken(const char *condition, const char *file, int line);

/* Past its end, an input gives zeros. */
struct input {
    const uint8_t *data;
    size_t size;
};

uint8_t take_byte(struct input *in);
void take_bytes(struct input *in, void *bytes, size_t size);
bool is_printable(const char *text);

/* The allocation of this number, counted from now, fails; none with 0. */
void allocation_fail_at(unsigned number);
/* Whether one has failed since. */
bool allocation_failed(void);
/* For a target's own set-up. Calls come in pairs, which may nest. */
void allocation_spare(bool spare);

#endif
