/* The programs are so short that they are given as instructions. A build needs no clang for them.
 */
#include "linux/diversion.h"

#include <errno.h>
#include <linux/bpf.h>
#include <stdint.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SET(reg, value)                                                                            \
    {                                                                                              \
        BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = (reg), .imm = (value)                              \
    }
#define SET_MAP(reg, fd)                                                                           \
    {BPF_LD | BPF_DW | BPF_IMM, (reg), BPF_PSEUDO_MAP_FD, .imm = (fd)},                            \
    {                                                                                              \
        0                                                                                          \
    }
#define CALL(helper)                                                                               \
    {                                                                                              \
        BPF_JMP | BPF_CALL, .imm = (helper)                                                        \
    }
#define RETURN                                                                                     \
    {                                                                                              \
        BPF_JMP | BPF_EXIT                                                                         \
    }

/* The kernel refuses a request unless all of it that the command does not use is zero. */
static union bpf_attr *blank(union bpf_attr *request)
{
    return memset(request, 0, sizeof *request);
}

static int ask(enum bpf_cmd command, union bpf_attr *request)
{
    long result = syscall(SYS_bpf, command, request, sizeof *request);

    return result < 0 ? -errno : (int)result;
}

static int load(const struct bpf_insn *code, size_t size)
{
    union bpf_attr request;

    blank(&request)->prog_type = BPF_PROG_TYPE_LWT_XMIT;
    request.insns = (uintptr_t)code;
    request.insn_cnt = (uint32_t)(size / sizeof *code);
    request.license = (uintptr_t) "MIT";
    return ask(BPF_PROG_LOAD, &request);
}

int diversion_open(struct diversion *diversion)
{
    union bpf_attr request;

    blank(&request)->map_type = BPF_MAP_TYPE_PROG_ARRAY;
    request.key_size = request.value_size = sizeof(uint32_t);
    request.max_entries = 1;

    int map = ask(BPF_MAP_CREATE, &request);
    if (map < 0)
        return map;

    const struct bpf_insn jump[] = {SET_MAP(BPF_REG_2, map), SET(BPF_REG_3, 0),
                                    CALL(BPF_FUNC_tail_call), SET(BPF_REG_0, BPF_OK), RETURN};
    int program = load(jump, sizeof jump);
    if (program < 0) {
        close(map);
        return program;
    }
    *diversion = (struct diversion){program, map};
    return 0;
}

int diversion_aim(struct diversion *diversion, unsigned tun)
{
    const struct bpf_insn redirect[] = {SET(BPF_REG_1, (int)tun), SET(BPF_REG_2, 0),
                                        CALL(BPF_FUNC_redirect), RETURN};
    const uint32_t only_entry = 0;
    union bpf_attr request;

    if (tun == diversion->tun)
        return 0;

    int program = load(redirect, sizeof redirect);
    if (program < 0)
        return program;
    blank(&request)->map_fd = (uint32_t)diversion->map;
    request.key = (uintptr_t)&only_entry;
    request.value = (uintptr_t)&program;

    int result = ask(BPF_MAP_UPDATE_ELEM, &request);
    close(program);
    if (result == 0)
        diversion->tun = tun;
    return result;
}

void diversion_close(struct diversion *diversion)
{
    if (diversion->program) {
        close(diversion->program);
        close(diversion->map);
    }
    *diversion = (struct diversion){0};
}
