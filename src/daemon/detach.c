#include "daemon/detach.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <sysexits.h>
#include <syslog.h>
#include <unistd.h>

/* The child writes a byte to this pipe once it runs. */
static int to_parent = -1;

static _Noreturn void wait_for(pid_t child, int from_child)
{
    int status = 0;
    ssize_t got;
    char byte;

    while ((got = read(from_child, &byte, 1)) < 0 && errno == EINTR)
        continue;
    if (got == 1)
        _exit(EX_OK);
    _exit(waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status)
                                                                   : EX_SOFTWARE);
}

bool detach_begin(void)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;

    pid_t child = fork();
    close(ends[child > 0]);
    if (child > 0)
        wait_for(child, ends[0]);
    to_parent = ends[1];
    return child == 0;
}

/* The working directory stays, since a reload may read a file by a relative path. */
void detach_finish(struct log *log)
{
    int nothing = open("/dev/null", O_RDWR);

    setsid();
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO && nothing >= 0; fd++)
        dup2(nothing, fd);
    if (nothing > STDERR_FILENO)
        close(nothing);
    openlog("aodvd", LOG_PID, LOG_DAEMON);
    log->out = NULL;
    if (write(to_parent, "", 1) < 0)
        log_debug(log, "the command that started the daemon has not waited for it");
    close(to_parent);
}
