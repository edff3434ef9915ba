/*
 * Runs a fuzz target without libFuzzer: on each input, once for every allocation
 * that it makes, with that one failing. An argument is a file, or a number that
 * seeds a random input.
 */
#include "fuzz.h"

#include <ctype.h>

#define RANDOM_SIZE 160

static size_t load(const char *argument, uint8_t *data, size_t room)
{
    if (isdigit((unsigned char)*argument)) {
        uint64_t random = strtoull(argument, NULL, 10);

        data[0] = (uint8_t)random; /* for the engine, the choice of policies */
        for (size_t i = 1; i < RANDOM_SIZE; i++) {
            random = random * UINT64_C(6364136223846793005) + 1;
            data[i] = (uint8_t)(random >> 56);
        }
        return RANDOM_SIZE;
    }

    FILE *file = fopen(argument, "rb");
    REQUIRE(file);
    size_t size = fread(data, 1, room, file);
    fclose(file);
    return size;
}

int main(int argc, char **argv)
{
    static uint8_t data[1 << 16];

    for (int i = 1; i < argc; i++) {
        size_t size = load(argv[i], data, sizeof data);
        unsigned number = 0;

        do {
            allocation_fail_at(++number);
            LLVMFuzzerTestOneInput(data, size);
        } while (allocation_failed());
        allocation_fail_at(0);
        printf("%s: failed each of %u allocations\n", argv[i], number - 1);
        REQUIRE(number > 1);
    }
    return 0;
}
